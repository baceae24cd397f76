# Yelp: 6,418 businesses × 15,830 users, in 45 cities.
name: yelp_city
plugin: converted
title: yelp_city
kind: ratings
converter: yelp_businesses
url: https://raw.githubusercontent.com/librahu/HIN-Datasets-for-Recommendation-and-Network-Embedding/cc05c484b628b08237f0a876fcebf99d736ccbea
sources:
  - Yelp/user_business.dat
  - Yelp/business_city.dat
checksums:
  - sha256:d57853e95c3f49f0060f31ee9365ab3fffe1010999c76863c3cd9628b91e994d
  - sha256:09c009dfa16709aff52de4831b9cb30f45a16dcfce1db06858d54af6ef5f7d1e
credit: "Data and labels: the Yelp Dataset Challenge; the subset of Shi et al."
licence: "No licence is stated with this copy; use it for research and cite its authors."
