#include "frontends/cli/peers.hpp"

#include <cstdlib>

#include "kernels/module.hpp"

namespace ndprop {

Launch::Launch() {
  if (!std::getenv("OMPI_COMM_WORLD_SIZE") && !std::getenv("PMI_SIZE")) return;
  if (!reinterpret_cast<bool (*)(MpiFunctions*)>(module_function("mpi", "ndprop_start_mpi"))(&mpi_))
    throw Error("cannot start MPI", Error::Kind::device);
  peers_ = {mpi_.rank, mpi_.count, [sum = mpi_.sum](std::span<float> values) {
              if (!sum(values.data(), static_cast<int>(values.size())))
                throw Error("lost contact with another process; resume from the last checkpoint",
                            Error::Kind::device);
            }};
}

void Launch::finish() const {
  if (mpi_.finish) mpi_.finish();
}

}  // namespace ndprop
