# Anime ratings: 3,657 titles × 4,712 users, in 6 types.
name: anime
plugin: converted
title: anime
kind: ratings
converter: anime_titles
url: https://raw.githubusercontent.com/caserec/Datasets-for-Recommender-Systems/4180b4dc4103452c591a1718560d29bdf1f48540
sources:
  - Processed Datasets/Anime/anime.zip
checksums:
  - sha256:99882032ba25342e7e15e9669f93d596ae1ce1d95ed40dd6199b27e943f9a925
credit: "Data and labels: MyAnimeList, through CooperUnion on Kaggle; the subset of Arthur Fortes."
licence: "No licence is stated with this copy; use it for research and cite its authors."
caveat: "The labels are the types of title, such as TV series or film, which are not the strongest structure in this data. A good clustering can score low against them."
