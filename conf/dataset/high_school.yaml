# High school contacts: 327 pupils × 7,818 contact groups, in 9 classes.
name: high_school
plugin: converted
title: high_school
kind: networks
converter: hyperedges
url: https://raw.githubusercontent.com/nveldt/HyperModularity.jl/71515db80150e59eaf211103bccedceac0ef4e29
sources:
  - data/contact-high-school-classes/hyperedges-contact-high-school-classes.txt
  - data/contact-high-school-classes/node-labels-contact-high-school-classes.txt
checksums:
  - sha256:487d6f265f69706fd926cfbcfaea9eebafab8abc35e4fac574a72544118563b6
  - sha256:a429e9a9f7fd12f9d586dd06fd9803a821b7a09afdd55536543a5a3c3382741b
credit: "Data and labels: SocioPatterns; the copy of Chodrow, Veldt and Benson (2021)."
licence: "The repository of this copy has the MIT licence; no licence is stated for the data itself. Cite its authors."
