// Plain cuBLAS and cuSPARSE, true to their conventions and strict about their arguments.
#include <cublas_v2.h>
#include <cusparse.h>

#include <algorithm>

struct Blas {
  cudaStream_t stream = nullptr;
  bool has_workspace = false;
};
struct Sparse {
  cudaStream_t stream = nullptr;
};
struct Coo {
  std::int64_t rows, columns, entries;
  const int *row, *column;
  const float* value;
};
struct Dense {
  std::int64_t rows, columns, pitch;
  float* values;
};

namespace {

constexpr std::size_t kSparseBuffer = 512;

bool is_aligned(const void* memory, std::size_t to) {
  return reinterpret_cast<std::uintptr_t>(memory) % to == 0;
}

// A column-major matrix.
bool is_matrix(const float* values, std::int64_t rows, std::int64_t columns, std::int64_t pitch) {
  return rows > 0 && columns > 0 && pitch >= rows &&
         standin::is_device(values, sizeof(float) * (pitch * (columns - 1) + rows));
}

template <class Status, class T>
Status destroy(T* object) {
  delete object;
  return Status{};
}

}  // namespace

cublasStatus_t cublasCreate(cublasHandle_t* handle) { return *handle = new Blas, CUBLAS_STATUS_SUCCESS; }
cublasStatus_t cublasDestroy(cublasHandle_t handle) { return destroy<cublasStatus_t>(handle); }
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  return *handle = {stream, false}, CUBLAS_STATUS_SUCCESS;
}

cublasStatus_t cublasSetWorkspace(cublasHandle_t handle, void* workspace, std::size_t bytes) {
  handle->has_workspace = is_aligned(workspace, 256) && standin::is_device(workspace, bytes);
  return handle->has_workspace ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_INVALID_VALUE;
}

cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m,
                           int n, int k, const float* alpha, const float* a, int lda, const float* b, int ldb,
                           const float* beta, float* c, int ldc) {
  const bool turn_a = op_a == CUBLAS_OP_T, turn_b = op_b == CUBLAS_OP_T;
  if (!is_matrix(a, turn_a ? k : m, turn_a ? m : k, lda) ||
      !is_matrix(b, turn_b ? n : k, turn_b ? k : n, ldb) || !is_matrix(c, m, n, ldc))
    return CUBLAS_STATUS_INVALID_VALUE;
  if (!handle->has_workspace && !standin::outside_capture()) return CUBLAS_STATUS_ALLOC_FAILED;
  const auto multiply = [=, scale = *alpha, keep = *beta] {
    for (std::int64_t j = 0; j < n; ++j) {
      for (std::int64_t i = 0; i < m; ++i) {
        float sum = 0;
        for (std::int64_t p = 0; p < k; ++p)
          sum += a[turn_a ? p + i * lda : i + p * lda] * b[turn_b ? j + p * ldb : p + j * ldb];
        c[i + j * ldc] = scale * sum + (keep == 0 ? 0 : keep * c[i + j * ldc]);
      }
    }
    return cudaSuccess;
  };
  return standin::enqueue(handle->stream, multiply) == cudaSuccess ? CUBLAS_STATUS_SUCCESS
                                                                   : CUBLAS_STATUS_EXECUTION_FAILED;
}

cusparseStatus_t cusparseCreate(cusparseHandle_t* handle) {
  return *handle = new Sparse, CUSPARSE_STATUS_SUCCESS;
}
cusparseStatus_t cusparseDestroy(cusparseHandle_t handle) { return destroy<cusparseStatus_t>(handle); }
cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream) {
  return handle->stream = stream, CUSPARSE_STATUS_SUCCESS;
}
cusparseStatus_t cusparseDestroySpMat(cusparseConstSpMatDescr_t matrix) {
  return destroy<cusparseStatus_t>(matrix);
}
cusparseStatus_t cusparseDestroyDnMat(cusparseConstDnMatDescr_t matrix) {
  return destroy<cusparseStatus_t>(matrix);
}

cusparseStatus_t cusparseCreateConstCoo(cusparseConstSpMatDescr_t* matrix, std::int64_t rows,
                                        std::int64_t columns, std::int64_t entries, const void* row,
                                        const void* column, const void* value, cusparseIndexType_t /*index*/,
                                        cusparseIndexBase_t /*base*/, cudaDataType /*type*/) {
  for (const void* array : {row, column, value})
    if (entries <= 0 || !is_aligned(array, 16) || !standin::is_device(array, 4 * entries))
      return CUSPARSE_STATUS_INVALID_VALUE;
  *matrix = new Coo{rows,
                    columns,
                    entries,
                    static_cast<const int*>(row),
                    static_cast<const int*>(column),
                    static_cast<const float*>(value)};
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateDnMat(cusparseDnMatDescr_t* matrix, std::int64_t rows, std::int64_t columns,
                                     std::int64_t pitch, void* values, cudaDataType /*type*/,
                                     cusparseOrder_t /*order*/) {
  const Dense dense{rows, columns, pitch, static_cast<float*>(values)};
  if (!is_aligned(values, 16) || !is_matrix(dense.values, dense.columns, dense.rows, pitch))
    return CUSPARSE_STATUS_INVALID_VALUE;  // NOLINT: row-major
  *matrix = new Dense(dense);
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateConstDnMat(cusparseConstDnMatDescr_t* matrix, std::int64_t rows,
                                          std::int64_t columns, std::int64_t pitch, const void* values,
                                          cudaDataType type, cusparseOrder_t order) {
  cusparseDnMatDescr_t made = nullptr;
  const cusparseStatus_t status =
      cusparseCreateDnMat(&made, rows, columns, pitch, const_cast<void*>(values), type, order);
  *matrix = made;
  return status;
}

cusparseStatus_t cusparseSpMM_bufferSize(cusparseHandle_t /*handle*/, cusparseOperation_t /*op_a*/,
                                         cusparseOperation_t /*op_b*/, const void* /*alpha*/,
                                         cusparseConstSpMatDescr_t a, cusparseConstDnMatDescr_t b,
                                         const void* /*beta*/, cusparseDnMatDescr_t c, cudaDataType /*type*/,
                                         cusparseSpMMAlg_t /*algorithm*/, std::size_t* bytes) {
  *bytes = kSparseBuffer;
  return a->rows == c->rows && a->columns == b->rows && b->columns == c->columns
             ? CUSPARSE_STATUS_SUCCESS
             : CUSPARSE_STATUS_INVALID_VALUE;
}

cusparseStatus_t cusparseSpMM(cusparseHandle_t handle, cusparseOperation_t /*op_a*/,
                              cusparseOperation_t /*op_b*/, const void* alpha, cusparseConstSpMatDescr_t a,
                              cusparseConstDnMatDescr_t b, const void* beta, cusparseDnMatDescr_t c,
                              cudaDataType /*type*/, cusparseSpMMAlg_t /*algorithm*/, void* buffer) {
  const auto multiply = [matrix = *a, in = *b, out = *c, scale = *static_cast<const float*>(alpha),
                         keep = *static_cast<const float*>(beta)] {
    if (!std::is_sorted(matrix.row, matrix.row + matrix.entries)) return cudaErrorInvalidValue;
    for (std::int64_t lane = 0; lane < out.columns; ++lane) {
      for (std::int64_t row = 0; row < out.rows; ++row) out.values[row * out.pitch + lane] *= keep;
      for (std::int64_t i = 0; i < matrix.entries; ++i)
        out.values[matrix.row[i] * out.pitch + lane] +=
            scale * matrix.value[i] * in.values[matrix.column[i] * in.pitch + lane];
    }
    return cudaSuccess;
  };
  return standin::is_device(buffer, kSparseBuffer) &&
                 standin::enqueue(handle->stream, multiply) == cudaSuccess
             ? CUSPARSE_STATUS_SUCCESS
             : CUSPARSE_STATUS_INVALID_VALUE;
}
