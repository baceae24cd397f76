# A signed graph: alliances and enmities of 16 highland tribes.
name: tribes
plugin: signed
url: https://raw.githubusercontent.com/egalimberti/polarized_communities/eacfc6e9286a949420e11aa0d131ecb5f4d009d0/datasets/highlandtribes.txt
checksum: sha256:f255f4ce51618dffe180324d76346136c690908e4201dca12b3a391090cb87a0
credit: "The copy of Bonchi et al."
licence: "No licence is stated with this copy; use it for research and cite its authors."
