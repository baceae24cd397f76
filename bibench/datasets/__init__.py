"""The data set plugins, the file readers (`reading`) and the on-disk cache (`store`)."""
