// The CUDA back end as plain C++, for clang-tidy, which cannot read this toolkit's device headers. Never
// built.
#include <cuda_runtime.h>
#include <device_launch_parameters.h>

#define __launch_bounds__(...)
void __syncthreads();
void __syncwarp();
int __syncthreads_or(int predicate);
int __any_sync(unsigned lanes, int predicate);
template <class T>
T __shfl_xor_sync(unsigned lanes, T value, int distance);
float __int_as_float(int bits);

#include "kernels/cuda/context.cu"
#include "kernels/cuda/conv.cu"
#include "kernels/cuda/conv_pool.cu"
#include "kernels/cuda/decide.cu"
#include "kernels/cuda/decide_grad.cu"
#include "kernels/cuda/device.cu"
#include "kernels/cuda/group_norm.cu"
#include "kernels/cuda/linear.cu"
#include "kernels/cuda/pool.cu"
#include "kernels/cuda/propagate.cu"
#include "kernels/cuda/softmax.cu"
#include "kernels/cuda/sparse.cu"
#include "kernels/cuda/weigh.cu"
#include "kernels/cuda/worlds.cu"
