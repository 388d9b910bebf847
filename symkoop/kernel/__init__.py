"""The bandwidth, the landmarks and the parallel assembly of the Gram matrices."""
