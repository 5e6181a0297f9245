# Only other kernels use this extension.
