// Plain cuBLAS and cuSPARSE, which ship no PTX: true to their conventions, and strict about their arguments.
#include <cublas_v2.h>
#include <cusparse.h>

#include <algorithm>

#include "tests/cuda/ptx/cost_model.hpp"
#include "tests/cuda/ptx/memory.hpp"
#include "tests/cuda/ptx/streams.hpp"

using namespace ptx;

struct cublasContext {
  cudaStream_t stream = nullptr;
  bool has_workspace = false;
};
struct cusparseContext {
  cudaStream_t stream = nullptr;
};
struct cusparseSpMatDescr {
  std::int64_t rows, columns, entries;
  const int *row, *column;
  const float* value;
};
struct cusparseDnMatDescr {
  std::int64_t rows, columns, pitch;
  float* values;
};

namespace {

constexpr std::size_t kSparseBuffer = 512;

cublasStatus_t blas_call(const Work& body) {
  return api_call(body) == cudaSuccess ? CUBLAS_STATUS_SUCCESS : CUBLAS_STATUS_INVALID_VALUE;
}
cusparseStatus_t sparse_call(const Work& body) {
  return api_call(body) == cudaSuccess ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_INVALID_VALUE;
}

void expect_aligned(const void* memory, std::size_t unit) {
  if (reinterpret_cast<std::uintptr_t>(memory) % unit != 0) throw Fault("an array is misaligned");
}

// The host's view of `lines` lines of `length` floats.
template <class T>
T* matrix_on_host(T* values, std::int64_t length, std::int64_t lines, std::int64_t pitch) {
  if (length <= 0 || lines <= 0 || pitch < length) throw Fault("a matrix's dimensions do not fit its pitch");
  return on_host(values, pitch * (lines - 1) + length);
}

}  // namespace

const char* cublasGetStatusString(cublasStatus_t /*status*/) { return last_cause(); }
cublasStatus_t cublasCreate(cublasHandle_t* handle) {
  return blas_call([&] {
    forbid_in_capture("cublasCreate");
    *handle = new cublasContext;
  });
}
cublasStatus_t cublasDestroy(cublasHandle_t handle) {
  return blas_call([&] { delete handle; });
}
cublasStatus_t cublasSetStream(cublasHandle_t handle, cudaStream_t stream) {
  return blas_call([&] { *handle = {.stream = stream, .has_workspace = false}; });
}
cublasStatus_t cublasSetWorkspace(cublasHandle_t handle, void* workspace, std::size_t bytes) {
  return blas_call([&] {
    expect_aligned(workspace, 256);
    on_host(static_cast<std::byte*>(workspace), bytes);
    handle->has_workspace = true;
  });
}

// Matrices are column-major.
cublasStatus_t cublasSgemm(cublasHandle_t handle, cublasOperation_t op_a, cublasOperation_t op_b, int m,
                           int n, int k, const float* alpha, const float* a, int lda, const float* b, int ldb,
                           const float* beta, float* c, int ldc) {
  const bool turn_a = op_a == CUBLAS_OP_T, turn_b = op_b == CUBLAS_OP_T;
  const auto views = [=] {
    return std::tuple(matrix_on_host(a, turn_a ? k : m, turn_a ? m : k, lda),
                      matrix_on_host(b, turn_b ? n : k, turn_b ? k : n, ldb), matrix_on_host(c, m, n, ldc));
  };
  return blas_call([&] {
    views();
    if (!handle->has_workspace) forbid_in_capture("cuBLAS's own allocation");
    enqueue(handle->stream, [=, scale = *alpha, keep = *beta] {
      const auto [left, right, out] = views();
      for (std::int64_t j = 0; j < n; ++j) {
        for (std::int64_t i = 0; i < m; ++i) {
          float sum = 0;
          for (std::int64_t p = 0; p < k; ++p)
            sum += left[turn_a ? p + i * lda : i + p * lda] * right[turn_b ? j + p * ldb : p + j * ldb];
          out[i + j * ldc] = scale * sum + (keep == 0 ? 0 : keep * out[i + j * ldc]);
        }
      }
      record_launch("cuBLAS", product_microseconds(k));
    });
  });
}

const char* cusparseGetErrorString(cusparseStatus_t /*status*/) { return last_cause(); }
cusparseStatus_t cusparseCreate(cusparseHandle_t* handle) {
  return sparse_call([&] { *handle = new cusparseContext; });
}
cusparseStatus_t cusparseDestroy(cusparseHandle_t handle) {
  return sparse_call([&] { delete handle; });
}
cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream) {
  return sparse_call([&] { handle->stream = stream; });
}
cusparseStatus_t cusparseDestroySpMat(cusparseConstSpMatDescr_t matrix) {
  return sparse_call([&] { delete matrix; });
}
cusparseStatus_t cusparseDestroyDnMat(cusparseConstDnMatDescr_t matrix) {
  return sparse_call([&] { delete matrix; });
}

cusparseStatus_t cusparseCreateConstCoo(cusparseConstSpMatDescr_t* matrix, std::int64_t rows,
                                        std::int64_t columns, std::int64_t entries, const void* row,
                                        const void* column, const void* value, cusparseIndexType_t /*index*/,
                                        cusparseIndexBase_t /*base*/, cudaDataType /*type*/) {
  return sparse_call([&] {
    if (entries <= 0) throw Fault("the matrix has no entries");
    for (const void* array : {row, column, value}) expect_aligned(array, 16);
    *matrix = new cusparseSpMatDescr{rows,
                                     columns,
                                     entries,
                                     static_cast<const int*>(row),
                                     static_cast<const int*>(column),
                                     static_cast<const float*>(value)};
  });
}

cusparseStatus_t cusparseCreateDnMat(cusparseDnMatDescr_t* matrix, std::int64_t rows, std::int64_t columns,
                                     std::int64_t pitch, void* values, cudaDataType /*type*/,
                                     cusparseOrder_t order) {
  return sparse_call([&] {
    if (order != CUSPARSE_ORDER_ROW) throw Fault("the interpreter knows only row-major matrices");
    expect_aligned(values, 16);
    *matrix = new cusparseDnMatDescr{rows, columns, pitch, static_cast<float*>(values)};
  });
}

cusparseStatus_t cusparseCreateConstDnMat(cusparseConstDnMatDescr_t* matrix, std::int64_t rows,
                                          std::int64_t columns, std::int64_t pitch, const void* values,
                                          cudaDataType type, cusparseOrder_t order) {
  return cusparseCreateDnMat(const_cast<cusparseDnMatDescr_t*>(matrix), rows, columns, pitch,
                             const_cast<void*>(values), type, order);
}

cusparseStatus_t cusparseSpMM_bufferSize(cusparseHandle_t /*handle*/, cusparseOperation_t /*op_a*/,
                                         cusparseOperation_t /*op_b*/, const void* /*alpha*/,
                                         cusparseConstSpMatDescr_t a, cusparseConstDnMatDescr_t b,
                                         const void* /*beta*/, cusparseDnMatDescr_t c, cudaDataType /*type*/,
                                         cusparseSpMMAlg_t /*algorithm*/, std::size_t* bytes) {
  return sparse_call([&] {
    if (a->rows != c->rows || a->columns != b->rows || b->columns != c->columns)
      throw Fault("the matrices' shapes do not fit");
    *bytes = kSparseBuffer;
  });
}

cusparseStatus_t cusparseSpMM(cusparseHandle_t handle, cusparseOperation_t /*op_a*/,
                              cusparseOperation_t /*op_b*/, const void* alpha, cusparseConstSpMatDescr_t a,
                              cusparseConstDnMatDescr_t b, const void* beta, cusparseDnMatDescr_t c,
                              cudaDataType /*type*/, cusparseSpMMAlg_t /*algorithm*/, void* buffer) {
  const auto multiply = [matrix = *a, right = *b, result = *c, buffer,
                         scale = *static_cast<const float*>(alpha), keep = *static_cast<const float*>(beta)] {
    on_host(static_cast<std::byte*>(buffer), kSparseBuffer);
    const int *row = on_host(matrix.row, matrix.entries), *column = on_host(matrix.column, matrix.entries);
    const float *value = on_host(matrix.value, matrix.entries),
                *in = matrix_on_host(right.values, right.columns, right.rows, right.pitch);
    float* out = matrix_on_host(result.values, result.columns, result.rows, result.pitch);
    if (!std::is_sorted(row, row + matrix.entries)) throw Fault("the entries are not sorted by row");
    for (std::int64_t lane = 0; lane < result.columns; ++lane) {
      for (std::int64_t i = 0; i < result.rows; ++i) out[i * result.pitch + lane] *= keep;
      for (std::int64_t i = 0; i < matrix.entries; ++i)
        out[row[i] * result.pitch + lane] += scale * value[i] * in[column[i] * right.pitch + lane];
    }
    record_launch("cuSPARSE", product_microseconds(matrix.columns));
  };
  return sparse_call([&] { enqueue(handle->stream, multiply); });
}
