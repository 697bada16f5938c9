#include "frontends/workflows/solve.hpp"

#include "datasets/builtin/resources.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {
namespace {

const TensorFile& built_in_policy() {
  static const TensorFile file = TensorFile::parse(resource("default.safetensors"), "the built-in policy");
  return file;
}

}  // namespace

TensorFile read_policy(const std::string& path, const Limits& limits) {
  return path.empty() ? built_in_policy() : TensorFile::read(path, limits);
}

ProgramSolver::ProgramSolver(SolveOptions options, const Caller& caller)
    : options_(std::move(options)), caller_(caller) {
  if (options_.device.kind == "cuda")
    gpu_ = open_device(options_.device);  // to say why not, whatever the strategy
  if (!options_.policy_file.empty()) policy_ = read_policy(options_.policy_file, caller.limits());
  // A faulty file is refused even if the search turns out not to need it.
  if (policy_ && MessagePolicy::is_in(*policy_)) MessagePolicy::load(*policy_);
}

bool ProgramSolver::is_portfolio() const {
  return options_.strategy == "auto" && (!policy_ || MessagePolicy::is_in(*policy_));
}

struct ProgramSolver::LoadedPolicy {
  std::unique_lock<std::mutex> turn_on_gpu;
  std::shared_ptr<Device> device;
  std::unique_ptr<AnyPolicy> policy;
};

AnyPolicy& ProgramSolver::load_policy(const Program& program, LoadedPolicy& loaded) const {
  if (loaded.policy) return *loaded.policy;
  // Starting a GPU takes longer than a small program does, and a lane of messages is only one of its threads.
  constexpr Size kCellsWorthAGpu = 100'000, kMessageLanesWorthAGpu = 1024;
  const TensorFile& file = policy_ ? *policy_ : built_in_policy();
  const int lanes = options_.request.policy.lanes;
  const bool small = Size{program.atoms} * lanes < kCellsWorthAGpu ||
                     (MessagePolicy::is_in(file) && lanes < kMessageLanesWorthAGpu);
  if (options_.device.kind == "cuda" || (options_.device.kind == "auto" && !small)) {
    std::unique_lock turn(gpu_mutex_);
    if (!gpu_) gpu_ = open_device(options_.device);
    if (!gpu_->is_host()) loaded = {std::move(turn), gpu_, nullptr};
  }
  if (!loaded.device) loaded.device = cpu::open(options_.device.threads);
  loaded.policy = std::make_unique<AnyPolicy>(*loaded.device, file);
  return *loaded.policy;
}

SolveRequest ProgramSolver::request(const Program& program, const Stop& stop, LoadedPolicy& loaded) const {
  SolveRequest request = options_.request;
  request.strategy = is_portfolio()                  ? Strategy::portfolio
                     : options_.is_complete()        ? Strategy::search
                     : options_.strategy == "neural" ? Strategy::neural
                                                     : Strategy::random;
  request.stop = stop;
  if (policy_ || options_.wants_beliefs || request.strategy != Strategy::search)
    request.policy.load = [this, &program, &loaded]() -> AnyPolicy& { return load_policy(program, loaded); };
  return request;
}

Enumerated ProgramSolver::solve(const Program& program, const Stop& stop, const SolutionSink& sink) const {
  const Enumeration& modes = options_.request.enumeration;
  if (!program.minimize.empty() && modes.consequences != Consequences::none &&
      modes.optimising == Optimising::improve)
    caller_.log.warn("the consequences are those of the optimal models, as with --opt-mode=optN");
  LoadedPolicy loaded;
  return solve_program(program, request(program, stop, loaded), sink);
}

std::vector<float> ProgramSolver::beliefs(const Program& program, const Stop& stop) const {
  LoadedPolicy loaded;
  return policy_beliefs(program, request(program, stop, loaded));
}

}  // namespace ndprop
