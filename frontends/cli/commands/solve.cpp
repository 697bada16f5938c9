// ndprop solve: stable models, with clingo's options and output.
#include <filesystem>
#include <mutex>

#include "datasets/builtin/resources.hpp"
#include "engine/io/files.hpp"
#include "engine/solving/solve.hpp"
#include "engine/task/terms.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/commands/uncertain_program.hpp"
#include "frontends/cli/flags/clingo_flags.hpp"
#include "frontends/cli/output/console.hpp"
#include "frontends/cli/output/watchdog.hpp"
#include "frontends/language/aspif.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {
namespace {

class Solve final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("files", files_, "Programs, as text or aspif; none or - is standard input. A number is -n");
    options.integer("-n,--models", models_, 0, INT32_MAX,
                    "Models to find; 0 is all. Default: 1, or until the optimum");
    options.choice("--strategy", strategy_, {"auto", "search", "neural", "random"},
                   "auto and search are complete");
    clingo_.declare(options);
    options.real("--time-limit", seconds_, 0, 1e9, "Seconds for each program; 0 is no limit");
    options.flag("--each", each_, "Solve each file by itself, in parallel");
    options.flag("--trace", trace_, "Show T and F after each decision, on standard error");
    options.text("--policy", policy_file_,
                 "A trained policy: it decides for neural, and orders the decisions of search");
    options.integer("--lanes", attempt_.lanes, 1, 1 << 16, "Lanes of the policy");
    options.integer("--iterations", attempt_.iterations, 1, 1 << 20, "Iterations of the policy");
    options.integer("--runs", runs_, 1, INT32_MAX, "Runs of --strategy random");
    options.text("--facts", facts_file_,
                 "Rows of 'atom degree [group]': find the most probable stable models");
    options.text("--handover", handover_,
                 "Do not solve, but write aspif with the policy's beliefs, for clasp --heuristic=Domain; - "
                 "is standard output");
    program_.declare(options);
    machine_.declare(options);
  }

  std::string respell(const std::string& word) const override { return ClingoFlags::respell(word); }

  int run() override {
    std::erase_if(files_, [&](const std::string& word) {
      const auto number = to_integer(word);
      if (!number || *number < 0 || std::filesystem::exists(word)) return false;
      if (models_ >= 0) warn(concat("the number of models is given twice, and ", word, " counts"));
      models_ = static_cast<int>(std::min<long long>(*number, INT32_MAX));
      return true;
    });
    clingo_.read(given);
    if (clingo_.text) return print_ground_rules();
    refuse_modes_without_search();
    if (!facts_file_.empty() && (strategy_ == "neural" || strategy_ == "random"))
      fail("--facts needs the complete search, not --strategy ", strategy_);
    if (!handover_.empty() && (each_ || !facts_file_.empty()))
      fail("--handover cannot be combined with --each or --facts");
    warn_of_unused_flags();
    if (!handover_.empty() && handover_ != "-") check_writable(handover_);
    if (machine_.device == "cuda") gpu_ = machine_.open();  // to say why not, whatever the strategy
    if (!policy_file_.empty())
      policy_ = TensorFile::read(policy_file_, machine_.limits);
    else if (strategy_ == "neural" || !handover_.empty())
      policy_ = TensorFile::parse(resource("default.safetensors"), "the built-in policy");
    if (!handover_.empty()) return hand_over();
    if (each_ && !files_.empty()) return solve_each();
    // A cheaper model may be long in coming, so each is shown at once.
    return solve(files_, [](std::string_view text) {
      print(text);
      if (text.find("Optimization") != std::string_view::npos) std::fflush(stdout);
    });
  }

 private:
  void refuse_modes_without_search() const {
    const Enumeration& modes = clingo_.enumeration;
    if ((modes.optimising != Optimising::improve || !modes.bound.empty() ||
         modes.consequences != Consequences::none || modes.projection != Projection::none) &&
        (strategy_ == "neural" || strategy_ == "random" || !facts_file_.empty() || !handover_.empty()))
      fail(
          "--opt-mode, --enum-mode and --project need the plain search: no --facts, --handover or other "
          "--strategy");
  }

  ReadOptions reading() const {
    ReadOptions options = program_.reading(machine_.limits);
    options.warnings = clingo_.warnings;
    return options;
  }

  int print_ground_rules() const {
    given.unused({"--models",     "--strategy", "--outf",       "--json",    "--quiet", "--verbose",
                  "--stats",      "--opt-mode", "--enum-mode",  "--project", "--each",  "--trace",
                  "--policy",     "--lanes",    "--iterations", "--runs",    "--facts", "--handover",
                  "--time-limit", "--seed",     "--threads",    "--device"},
                 "--text solves nothing");
    print(ground_to_text(load_sources(files_, machine_.limits), reading()));
    return 0;
  }

  void warn_of_unused_flags() const {
    const bool hands_over = !handover_.empty(), has_facts = !facts_file_.empty(),
               random = strategy_ == "random" && !hands_over;
    const bool has_policy =
        !has_facts && !random && (hands_over || strategy_ == "neural" || !policy_file_.empty());
    given.unused_if(
        hands_over,
        {"--models", "--strategy", "--outf", "--json", "--quiet", "--trace", "--verbose", "--stats"},
        "--handover solves nothing");
    if (hands_over && models_ >= 0 && !given.has("--models"))
      warn("the number of models has no effect: --handover solves nothing");
    given.unused_if(has_facts, {"--policy", "--trace"},
                    "with --facts, the degrees guide a search of its own");
    given.unused_if(random, {"--policy"}, "--strategy random decides at random");
    given.unused_if(!random, {"--runs"}, "it is for --strategy random");
    given.unused_if(!has_policy, {"--lanes", "--iterations", "--max-tensor-size"},
                    "no policy is run; add --strategy neural or --policy");
    given.unused_if(!has_policy && !random, {"--seed"}, "the search draws nothing at random");
    given.unused_if(!has_policy && machine_.device == "cuda", {"--device"}, "only a policy runs on a GPU");
    given.unused_if(!has_policy && !each_ && machine_.threads > 1, {"--threads"},
                    "one program is searched by one thread; see --each");
    given.unused_if(files_.empty(), {"--each"}, "standard input is one program");
    no_pictures(given);
  }

  // The policy, if there is one, on a device that suits the program.
  struct LoadedPolicy {
    std::unique_lock<std::mutex> turn_on_gpu;
    std::shared_ptr<Device> device;
    std::unique_ptr<Policy> policy;
  };
  LoadedPolicy load_policy(const Program& program) const {
    if (!policy_ || (strategy_ == "random" && handover_.empty())) return {};
    constexpr Size kCellsWorthAGpu = 100'000;  // starting one takes longer than a small program does
    const bool small = Size{program.atoms} * attempt_.lanes < kCellsWorthAGpu;
    LoadedPolicy loaded;
    if (machine_.device == "cuda" || (machine_.device == "auto" && !small)) {
      std::unique_lock turn(gpu_mutex_);
      if (!gpu_) gpu_ = machine_.open();
      if (!gpu_->is_host()) loaded = {std::move(turn), gpu_, nullptr};
    }
    if (!loaded.device) loaded.device = cpu::open(each_ ? 1 : machine_.threads);
    loaded.policy = std::make_unique<Policy>(*loaded.device, *policy_);
    return loaded;
  }

  SolveRequest request(Policy* policy, const Stop& stop) const {
    SolveRequest request{.strategy = strategy_ == "random"   ? Strategy::random
                                     : strategy_ == "neural" ? Strategy::neural
                                                             : Strategy::search,
                         .enumeration = clingo_.enumeration,
                         .stop = stop,
                         .seed = static_cast<std::uint32_t>(machine_.seed),
                         .runs = runs_,
                         .policy = policy};
    if (models_ >= 0) request.models = models_;
    if (trace_) request.trace = note;
    if (policy) request.attempt = policy->attempt;
    request.attempt.lanes = attempt_.lanes;
    request.attempt.iterations = attempt_.iterations;
    return request;
  }

  int hand_over() const {
    Program program = read_program(load_sources(files_, machine_.limits), reading()).program;
    if (clingo_.ignores_costs) program.minimize.clear();
    const LoadedPolicy loaded = load_policy(program);
    const std::string text =
        write_aspif(program, policy_beliefs(program, request(loaded.policy.get(), {seconds_})));
    if (handover_ == "-")
      print(text);
    else
      write_file(handover_, text);
    return 0;
  }

  static Ending cut_short(const Stop& stop) {
    return {.cut = *stop.interrupted ? Ending::Cut::interrupt : Ending::Cut::time_limit};
  }

  // The output is whole however it ends, as clingo's clients expect.
  int solve(const std::vector<std::string>& files, const AnswerWriter::Sink& sink) const {
    ReadOptions options = reading();
    const Stop& stop = options.stop = {seconds_, &catch_interrupts()};
    UncertainProgram read;  // the writer's atoms are its text
    AnswerWriter writer(sink, clingo_.format, files.empty() ? std::vector<std::string>{"stdin"} : files);
    std::optional<Watchdog> watchdog;
    if (!each_ || files_.empty()) watchdog.emplace(stop, [&] { return writer.finish(cut_short(stop)); });
    try {
      std::vector<Source> sources = load_sources(files, machine_.limits);
      if (facts_file_.empty())
        read.program = read_program(std::move(sources), options).program;
      else
        read = read_with_facts(std::move(sources), facts_file_, options);
      if (clingo_.ignores_costs) read.program.minimize.clear();
      writer.begin_solving(read.program);
      return writer.finish(facts_file_.empty() ? list_models(read.program, stop, writer)
                                               : rank_models(read, stop, writer));
    } catch (const Stopped&) {
      return writer.finish(cut_short(stop));
    } catch (...) {
      writer.finish({});
      throw;
    }
  }

  Ending list_models(const Program& program, const Stop& stop, AnswerWriter& writer) const {
    const Enumeration& modes = clingo_.enumeration;
    if (!program.minimize.empty() && modes.consequences != Consequences::none &&
        modes.optimising == Optimising::improve)
      warn("the consequences are those of the optimal models, as with --opt-mode=optN");
    const LoadedPolicy loaded = load_policy(program);
    const Enumerated result =
        solve_program(program, request(loaded.policy.get(), stop), [&](const Solution& answer) {
          Witness witness{{}, answer.costs, answer.is_optimal};
          if (answer.estimate) witness.consequences = {answer.estimate->certain, answer.estimate->open};
          if (clingo_.format.models != Printed::none)
            witness.atoms = answer.estimate ? answer.estimate->shown : program.shown(answer.model);
          writer.add(std::move(witness));
        });
    Ending ending = result.stopped ? cut_short(stop) : Ending{.exhausted = result.exhausted};
    if (strategy_ != "neural" && strategy_ != "random") ending.counts = result.counts;
    return ending;
  }

  Ending rank_models(const UncertainProgram& read, const Stop& stop, AnswerWriter& writer) const {
    const auto& [program, names, facts] = read;
    const std::size_t most = models_ >= 0 ? models_ : 1;
    const Ranking ranking = most_probable(program, facts, most, stop);
    for (const ProbableModel& found : ranking.models) {
      Witness witness{
          .atoms = program.shown(found.model), .costs = {}, .log_probability = found.log_probability};
      for (const std::size_t index : found.overruled) {
        const Atom likeliest = facts[index].likeliest();
        witness.overruled.push_back(likeliest == kNoAtom ? "not " + names[facts[index].atoms[0]]
                                                         : names[likeliest]);
      }
      writer.add(std::move(witness));
    }
    return ranking.stopped ? cut_short(stop) : Ending{.exhausted = most == 0 || ranking.models.size() < most};
  }

  // Results come in the order of the files, each as soon as all before it are done.
  int solve_each() const {
    const auto count = std::ssize(files_);
    std::vector<std::optional<std::string>> results(count);
    std::ptrdiff_t next = 0;
    int code = 0, written = 0;
    const bool json = clingo_.format.json;
    if (json) print("[\n");
    std::mutex printing;
    catch_interrupts();
    const Stop interrupted = InterruptScope::stop();
    cpu::open(machine_.threads)->side_by_side(static_cast<int>(count), [&](int i, int /*thread*/) {
      std::string text, error;
      try {
        if (!interrupted()) solve({files_[i]}, [&](std::string_view piece) { text += piece; });
      } catch (const std::exception& cause) {
        error = cause.what();
        text = json ? concat("{\"Input\": [", json_string(files_[i]),
                             "], \"Result\": \"UNKNOWN\", \"Error\": ", json_string(error), "}\n")
                    : "";
      }
      const std::lock_guard lock(printing);
      if (!error.empty()) note_error(error);
      if (!error.empty()) code = 65;
      results[i] = std::move(text);
      while (next < count && results[next]) {
        if (!results[next]->empty()) print((written++ == 0 ? "" : json ? "," : "\n") + *results[next]);
        results[next++] = std::string();
      }
    });
    if (json) print("]\n");
    return code == 0 && interrupted() ? 1 : code;
  }

  mutable std::shared_ptr<Device> gpu_;  // opened once, and used by one program at a time
  mutable std::mutex gpu_mutex_;
  std::vector<std::string> files_;
  std::string strategy_ = "auto", policy_file_, facts_file_, handover_;
  int models_ = -1, runs_ = 16384;
  double seconds_ = 0;
  bool each_ = false, trace_ = false;
  Attempt attempt_;
  ClingoFlags clingo_;
  ProgramFlags program_;
  Machine machine_;
  std::optional<TensorFile> policy_;
};

}  // namespace

std::shared_ptr<Command> solve_command() { return std::make_shared<Solve>(); }

}  // namespace ndprop
