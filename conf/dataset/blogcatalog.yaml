# BlogCatalog: 5,196 bloggers × 8,189 keywords, in 6 categories.
name: blogcatalog
plugin: public
title: blogcatalog
kind: networks
url: https://raw.githubusercontent.com/xhuang31/NEEC_MATLAB/4a07093abd43b899a81c5f49ef10ad9016e120b1/BlogCatalog.mat
checksum: sha256:d77546fb18e13f373876ce726a9d2bfa1baf714b095069055e1020b3c0a999c1
credit: "Data and labels: Tang and Liu; prepared by Huang et al."
licence: "No licence is stated with this copy; use it for research and cite its authors."
