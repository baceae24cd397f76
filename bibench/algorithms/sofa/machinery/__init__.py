"""What only sofa's family uses: sketches, samples and the two passes."""
