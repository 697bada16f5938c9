#include <optional>

#include "autodiff/reasoning.hpp"
#include "bench/limits.hpp"
#include "bench/workloads.hpp"
#include "engine/io/files.hpp"
#include "frontends/cli/flags/options.hpp"
#include "frontends/cli/output/console.hpp"
#include "frontends/cli/output/svg.hpp"

namespace ndprop::bench {
namespace {

class Bench final : public Command {
 public:
  void declare(Options& options) override {
    options.text("--filter", filter_, "Only kernels whose name contains this");
    options.real("--seconds", seconds_, 0, 3600, "Time spent on each");
    options.flag("--json", json_, "Print one JSON object");
    options.text("--roofline", roofline_, "Write a roofline plot of the CPU to this SVG file");
    machine_.declare(options);
  }

  int run() override {
    caller.unused({"--seed", "--max-file-bytes"}, "the workloads are fixed, and built in");
    caller.no_programs();
    caller.no_pictures();
    caller.no_tensors();
    if (!roofline_.empty()) check_writable(roofline_);
    device_ = machine_.open();
    caller.unused_if(!device_->is_host(), {"--roofline"}, "only a CPU's limits are measured");
    report_["device"] = device_->description();
    if (device_->is_host()) {
      limits_.emplace(device_->threads());
      report_["peak_gflops"] = limits_->flops / 1e9;
      for (const MachineLimits::Level& level : limits_->levels)
        report_["gigabytes_per_second"][level.name] = level.bytes_per_second / 1e9;
    }
    if (!json_) print(report_.dump() + '\n');
    for (const Workload& workload : workloads())
      if (workload.name.find(filter_) != std::string::npos) measure(workload);
    if (table_.size() == 1) fail("no kernel's name contains '", filter_, '\'');
    print(json_ ? json_text(report_) : aligned(table_));
    if (!roofline_.empty() && limits_) write_roofline();
    return 0;
  }

 private:
  // The best of several rounds, each long enough to hide the clock.
  double best_seconds(const std::function<void()>& work) const {
    work();
    double best = 1e9;
    const Stopwatch all;
    for (int repeats = 1, round = 0; round < 3 || all.seconds() < seconds_; ++round) {
      const double seconds = device_->time([&] {
        for (int i = 0; i < repeats; ++i) work();
      });
      best = std::min(best, seconds / repeats);
      if (seconds < 1e-3) repeats *= 4;
    }
    return best;
  }

  void measure(const Workload& workload) {
    Workbench bench(*device_, {0, 0, 0});
    const Prepared prepared = workload.prepare(bench);
    const auto forward = [&] {
      bench.tape.reset();
      return prepared.forward();
    };
    add(workload.name, "forward", best_seconds(forward), prepared.forward_cost);
    if (prepared.backward_cost.flops == 0) return;
    // Kernels skip zero gradients, so every output gets one.
    const Tensor out = forward();
    seed_gradient(bench.tape, out, bench.input(out.rows, out.columns).data);
    add(workload.name, "backward", best_seconds([&] { bench.tape.backward(); }), prepared.backward_cost);
  }

  void add(const std::string& name, const std::string& pass, double seconds, const Cost& cost) {
    Json entry{{"name", name}, {"pass", pass}, {"seconds", seconds}, {"gflops", cost.flops / seconds / 1e9}};
    table_.push_back({name + ' ' + pass, fixed(seconds * 1e6), fixed(cost.flops / seconds / 1e9, 1)});
    if (limits_) {
      const MachineLimits::Bound bound = limits_->tightest(cost, seconds_);
      entry["limit"] = bound.name;
      entry["share"] = 100 * bound.seconds / seconds;
      table_.back().insert(table_.back().end(),
                           {entry["limit"].get<std::string>(), fixed(entry["share"], 0) + '%'});
    }
    if (pass == "forward") forward_seconds_[name] = seconds;
    if (const auto fused = forward_seconds_.find("propagate" + name.substr(name.find(' ')));
        name.starts_with("unfused") && fused != forward_seconds_.end()) {
      entry["times_fused"] = seconds / fused->second;
      table_.back().push_back(fixed(seconds / fused->second, 1) + " × fused");
    }
    if (cost.flops > 0)
      (pass == "forward" ? forward_ : backward_)
          .points.emplace_back(cost.flops / cost.bytes, cost.flops / seconds / 1e9);
    report_["kernels"].push_back(entry);
  }

  void write_roofline() const {
    Chart chart{"Roofline, " + device_->description(),
                "floating-point operations a byte",
                "GFLOP/s",
                {forward_, backward_},
                true};
    for (const MachineLimits::Level& level : limits_->levels)
      chart.series.push_back({level.name,
                              {{0.1, level.bytes_per_second / 1e10},
                               {limits_->flops / level.bytes_per_second, limits_->flops / 1e9},
                               {100, limits_->flops / 1e9}}});
    write_file(roofline_, charts_svg({chart}));
  }

  std::string filter_, roofline_;
  double seconds_ = 0.05;
  bool json_ = false;
  Machine machine_;
  std::unique_ptr<Device> device_;
  std::optional<MachineLimits> limits_;
  Json report_;
  std::vector<std::vector<std::string>> table_{{"kernel and columns", "µs", "GFLOP/s", "limit", "share"}};
  std::map<std::string, double> forward_seconds_;
  Series forward_{"forward", {}, true}, backward_{"backward", {}, true};
};

}  // namespace
}  // namespace ndprop::bench

int main(int argc, char** argv) {
  return ndprop::run_main(argc, argv, "Times the kernels against the machine's limits.",
                          {{"ndprop-bench", "", std::make_shared<ndprop::bench::Bench>()}});
}
