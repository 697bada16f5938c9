#pragma once
// Finds stable models by the strategy that the user chose, with its policy on a device that suits the
// program.
#include <mutex>

#include "engine/check/open_device.hpp"
#include "engine/solving/solve.hpp"
#include "frontends/workflows/caller.hpp"

namespace ndprop {

struct SolveOptions {
  std::string strategy = "auto", policy_file{};
  SolveRequest request{.runs = 16384};  // its strategy and its policy's loader are filled in
  DeviceRequest device{};
  bool wants_beliefs = false;

  bool is_complete() const { return strategy != "neural" && strategy != "random"; }
};

// A file's, or the built-in one if there is no path.
TensorFile read_policy(const std::string& path, const Limits& limits = {});

// Several threads may use one at once.
class ProgramSolver {
 public:
  ProgramSolver(SolveOptions options, const Caller& caller);
  // Whether the search takes turns with a policy. A recurrent one only orders its decisions.
  bool is_portfolio() const;
  Enumerated solve(const Program& program, const Stop& stop, const SolutionSink& sink) const;
  // The degree to which the policy believes in each atom, if the options want that.
  std::vector<float> beliefs(const Program& program, const Stop& stop) const;

 private:
  struct LoadedPolicy;
  AnyPolicy& load_policy(const Program& program, LoadedPolicy& loaded) const;
  SolveRequest request(const Program& program, const Stop& stop, LoadedPolicy& loaded) const;

  SolveOptions options_;
  const Caller& caller_;
  std::optional<TensorFile> policy_;     // the user's
  mutable std::shared_ptr<Device> gpu_;  // opened once, and used by one program at a time
  mutable std::mutex gpu_mutex_;
};

}  // namespace ndprop
