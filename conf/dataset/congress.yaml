# A signed graph: mentions among 219 members of Congress.
name: congress
plugin: signed
url: https://raw.githubusercontent.com/egalimberti/polarized_communities/eacfc6e9286a949420e11aa0d131ecb5f4d009d0/datasets/congress.txt
checksum: sha256:ce4697ec22db54bd4c952e94fb5c42f04092802568dc2af032e859a4a772a3b9
credit: "The copy of Bonchi et al."
licence: "No licence is stated with this copy; use it for research and cite its authors."
