#include "frontends/workflows/solve.hpp"

#include "datasets/builtin/resources.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {

TensorFile read_policy(const std::string& path, const Limits& limits) {
  return path.empty() ? TensorFile::parse(resource("default.safetensors"), "the built-in policy")
                      : TensorFile::read(path, limits);
}

ProgramSolver::ProgramSolver(SolveOptions options, const Caller& caller)
    : options_(std::move(options)), caller_(caller) {
  if (options_.device.kind == "cuda")
    gpu_ = open_device(options_.device);  // to say why not, whatever the strategy
  if (!options_.policy_file.empty() || options_.strategy == "neural" || options_.wants_beliefs)
    policy_ = read_policy(options_.policy_file, caller.limits());
}

struct ProgramSolver::LoadedPolicy {
  std::unique_lock<std::mutex> turn_on_gpu;
  std::shared_ptr<Device> device;
  std::unique_ptr<Policy> policy;  // if there is one
};

ProgramSolver::LoadedPolicy ProgramSolver::load_policy(const Program& program) const {
  if (!policy_ || (options_.strategy == "random" && !options_.wants_beliefs)) return {};
  constexpr Size kCellsWorthAGpu = 100'000;  // starting one takes longer than a small program does
  const bool small = Size{program.atoms} * options_.request.attempt.lanes < kCellsWorthAGpu;
  LoadedPolicy loaded;
  if (options_.device.kind == "cuda" || (options_.device.kind == "auto" && !small)) {
    std::unique_lock turn(gpu_mutex_);
    if (!gpu_) gpu_ = open_device(options_.device);
    if (!gpu_->is_host()) loaded = {std::move(turn), gpu_, nullptr};
  }
  if (!loaded.device) loaded.device = cpu::open(options_.device.threads);
  loaded.policy = std::make_unique<Policy>(*loaded.device, *policy_);
  return loaded;
}

SolveRequest ProgramSolver::request(Policy* policy, const Stop& stop) const {
  SolveRequest request = options_.request;
  if (!options_.is_complete())
    request.strategy = options_.strategy == "neural" ? Strategy::neural : Strategy::random;
  request.stop = stop;
  request.policy = policy;
  if (policy) request.attempt = policy->attempt;
  request.attempt.lanes = options_.request.attempt.lanes;
  request.attempt.iterations = options_.request.attempt.iterations;
  return request;
}

Enumerated ProgramSolver::solve(const Program& program, const Stop& stop, const SolutionSink& sink) const {
  const Enumeration& modes = options_.request.enumeration;
  if (!program.minimize.empty() && modes.consequences != Consequences::none &&
      modes.optimising == Optimising::improve)
    caller_.log.warn("the consequences are those of the optimal models, as with --opt-mode=optN");
  return solve_program(program, request(load_policy(program).policy.get(), stop), sink);
}

std::vector<float> ProgramSolver::beliefs(const Program& program, const Stop& stop) const {
  return policy_beliefs(program, request(load_policy(program).policy.get(), stop));
}

}  // namespace ndprop
