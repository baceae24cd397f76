# Tweet: 2,472 tweets × 2,198 words, in 89 topics.
name: tweet
plugin: converted
title: tweet
kind: text
converter: json_texts
url: https://raw.githubusercontent.com/jackyin12/GSDMM/1b344d9de28faee43ec0df0c3cf7ea57737fe14e
sources:
  - data/Tweet
checksums:
  - sha256:f091dae8dc6126ed7b60ab56690a295f15cc22d651fd1eacc05ae12e6247e97a
credit: "Data and labels: the TREC 2011 and 2012 microblog tracks; prepared by Yin and Wang (2014)."
licence: "No licence is stated with this copy; use it for research and cite its authors."
