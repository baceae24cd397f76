# Every installed metric that applies, except those that must be requested by name.
default: {}
