# US Senate: 294 senators × 29,157 bills, in 2 parties.
name: senate_bills
plugin: converted
title: senate_bills
kind: networks
converter: hyperedges
url: https://raw.githubusercontent.com/nveldt/HyperModularity.jl/71515db80150e59eaf211103bccedceac0ef4e29
sources:
  - data/SN-congress-bills/hyperedges-SN-congress-bills.txt
  - data/SN-congress-bills/node-labels-SN-congress-bills.txt
checksums:
  - sha256:cf45aa9f7dcf3c8bc4e41846f7ed805e8fc6eaa60d9e11dd6582f1dbef57c420
  - sha256:f695607772852308418fb9cda7576987dc773c9431ec4c2de580229d158b47d8
credit: "Data and labels: Fowler (2006); the copy of Chodrow, Veldt and Benson (2021)."
licence: "The repository of this copy has the MIT licence; no licence is stated for the data itself. Cite its authors."
caveat: "The labels are the parties, but the era in which a senator served is the stronger structure. A good clustering can score low against them."
