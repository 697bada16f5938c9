// The CUDA back end's own source, compiled for the host.
// NOLINTBEGIN(bugprone-suspicious-include)
#include "kernels/cuda/arg_max.cu"
#include "kernels/cuda/context.cu"
#include "kernels/cuda/conv.cu"
#include "kernels/cuda/conv_pool.cu"
#include "kernels/cuda/decide.cu"
#include "kernels/cuda/device.cu"
#include "kernels/cuda/linear.cu"
#include "kernels/cuda/propagate.cu"
#include "kernels/cuda/sparse.cu"
#include "kernels/cuda/weigh.cu"
// NOLINTEND(bugprone-suspicious-include)
