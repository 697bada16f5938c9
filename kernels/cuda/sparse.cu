#include "kernels/cuda/launch.cuh"

namespace ndprop::cuda {
namespace {

struct Descriptors {
  cusparseConstSpMatDescr_t matrix = nullptr;
  cusparseConstDnMatDescr_t in = nullptr;
  cusparseDnMatDescr_t out = nullptr;

  ~Descriptors() {
    if (matrix) cusparseDestroySpMat(matrix);
    if (in) cusparseDestroyDnMat(in);
    if (out) cusparseDestroyDnMat(out);
  }
};

}  // namespace

// COO_ALG2 on an untransposed matrix is the one algorithm that is repeatable.
void launch(Context& context, const SparseProduct& op) {
  if (op.rows == 0 || op.depth == 0 || op.entries == 0 || op.columns == 0) return;
  Descriptors own;
  check(cusparseCreateConstCoo(&own.matrix, op.rows, op.depth, op.entries, op.entry_row, op.entry_column,
                               op.value, CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_32F),
        "describing the rules");
  check(cusparseCreateConstDnMat(&own.in, op.depth, op.columns, op.columns, op.in, CUDA_R_32F,
                                 CUSPARSE_ORDER_ROW),
        "describing the input");
  check(
      cusparseCreateDnMat(&own.out, op.rows, op.columns, op.columns, op.out, CUDA_R_32F, CUSPARSE_ORDER_ROW),
      "describing the output");
  const float one = 1;
  const auto call = [&](auto function, auto last) {
    check(function(context.sparse(), CUSPARSE_OPERATION_NON_TRANSPOSE, CUSPARSE_OPERATION_NON_TRANSPOSE, &one,
                   own.matrix, own.in, &one, own.out, CUDA_R_32F, CUSPARSE_SPMM_COO_ALG2, last),
          "multiplying");
  };
  std::size_t bytes = 0;
  call(cusparseSpMM_bufferSize, &bytes);
  call(cusparseSpMM, context.scratch(bytes));
}

}  // namespace ndprop::cuda
