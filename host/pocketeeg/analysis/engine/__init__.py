"""What the analyses share: the filtered recording, its windows, threads and the C kernels."""
