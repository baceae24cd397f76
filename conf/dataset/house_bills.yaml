# US House: 1,491 representatives × 4,736 resolutions, in 2 parties.
name: house_bills
plugin: converted
title: house_bills
kind: networks
converter: hyperedges
url: https://raw.githubusercontent.com/nveldt/HyperModularity.jl/71515db80150e59eaf211103bccedceac0ef4e29
sources:
  - data/HE-congress-bills/hyperedges-HE-congress-bills.txt
  - data/HE-congress-bills/node-labels-HE-congress-bills.txt
checksums:
  - sha256:926014cc80147ca439e494aba2a9c81b99425c80e8882e24fe0ad355985fc12e
  - sha256:2e2e7b9e901a2be92be04af74b2d9dadefbc68be822a8635c5ea095854b87a48
credit: "Data and labels: Fowler (2006); the copy of Chodrow, Veldt and Benson (2021)."
licence: "The repository of this copy has the MIT licence; no licence is stated for the data itself. Cite its authors."
caveat: "The labels are the parties, which are not the strongest structure in this data. A good clustering can score low against them."
