# A preset: a name for a plugin with some of its parameters set.
name: shop
plugin: file
row_field: customer
column_field: product
