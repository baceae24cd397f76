name: local
workers: null
address: null
