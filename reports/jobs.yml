# What `make reports` runs. Each job has a name, a notebook and, optionally, parameters.
format: 1
jobs: []
