// ndprop solve: stable models, with clingo's options and output.
#include <filesystem>
#include <mutex>

#include "engine/task/terms.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/clingo_flags.hpp"
#include "frontends/cli/output/watchdog.hpp"
#include "frontends/language/aspif.hpp"
#include "frontends/workflows/query.hpp"
#include "frontends/workflows/solve.hpp"
#include "kernels/cpu/device.hpp"

namespace ndprop {
namespace {

class Solve final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("files", files_, "Programs, as text or aspif; none or - is standard input. A number is -n");
    options.integer("-n,--models", models_, 0, INT32_MAX,
                    "Models to find; 0 is all. Default: 1, or until the optimum");
    options.choice("--strategy", options_.strategy, {"auto", "search", "neural", "random"},
                   "auto is search in turns with the policy; both are complete");
    clingo_.declare(options);
    options.real("--time-limit", seconds_, 0, 1e9, "Seconds for each program; 0 is no limit");
    options.flag("--each", each_, "Solve each file by itself, in parallel");
    options.flag("--trace", trace_, "Show T and F after each decision, on standard error");
    options.text("--policy", options_.policy_file,
                 "A trained policy, in place of the built-in one; with search, it orders the decisions");
    options.integer("--lanes", options_.request.policy.lanes, 1, 1 << 16, "Lanes of the policy");
    options.integer("--iterations", options_.request.policy.iterations, 1, 1 << 20,
                    "Iterations of the policy, outside auto's turns; with neural, the default is to go on "
                    "until --time-limit, if there is one");
    options.integer("--runs", options_.request.runs, 1, INT32_MAX, "Runs of --strategy random");
    options.text("--facts", facts_file_,
                 "Rows of 'atom degree [group]': find the most probable stable models");
    options.texts("--evidence", caller.reading.evidence, "Only the models with this: ATOM, or 'not ATOM'");
    options.text("--handover", handover_,
                 "Do not solve, but write aspif with the policy's beliefs, for clasp --heuristic=Domain; - "
                 "is standard output");
    options.programs();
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
    clingo_.read(caller);
    caller.reading.warnings = clingo_.warnings;
    if (clingo_.text) return print_ground_rules();
    refuse_modes_without_search();
    if (!facts_file_.empty() && !options_.is_complete())
      fail("--facts needs the complete search, not --strategy ", options_.strategy);
    if (!handover_.empty() && (each_ || !facts_file_.empty()))
      fail("--handover cannot be combined with --each or --facts");
    if (!handover_.empty() && handover_ != "-") check_writable(handover_);
    options_.request.enumeration = clingo_.enumeration;
    options_.device = machine_;
    if (each_) options_.device.threads = 1;
    options_.request.seed = machine_.seed;
    if (models_ >= 0) options_.request.models = models_;
    if (trace_) options_.request.trace = note;
    options_.wants_beliefs = !handover_.empty();
    if (options_.strategy == "neural" && handover_.empty() && seconds_ > 0 &&
        !caller.given.contains("--iterations"))
      options_.request.policy.iterations = PolicyUse::kUntilStopped;
    warn_of_unused_flags(solver_.emplace(options_, caller).is_portfolio());
    if (!handover_.empty()) return hand_over();
    if (each_ && !files_.empty()) return solve_each();
    // A cheaper model may be long in coming, so each is shown at once.
    return solve(files_, [](std::string_view text) {
      print(text);
      if (text.find("Optimization") != std::string_view::npos) std::fflush(stdout);
    });
  }

 private:
  bool has_modes() const {
    const Enumeration& modes = clingo_.enumeration;
    return modes.optimising != Optimising::improve || !modes.bound.empty() ||
           modes.consequences != Consequences::none || modes.projection != Projection::none;
  }

  void refuse_modes_without_search() const {
    if (has_modes() && (!options_.is_complete() || !facts_file_.empty() || !handover_.empty()))
      fail(
          "--opt-mode, --enum-mode and --project need the plain search: no --facts, --handover or other "
          "--strategy");
  }

  int print_ground_rules() const {
    caller.unused({"--models",     "--strategy", "--outf",       "--json",    "--quiet", "--verbose",
                   "--stats",      "--opt-mode", "--enum-mode",  "--project", "--each",  "--trace",
                   "--policy",     "--lanes",    "--iterations", "--runs",    "--facts", "--handover",
                   "--time-limit", "--seed",     "--threads",    "--device"},
                  "--text solves nothing");
    print(ground_to_text(load_sources(files_, caller.limits()), caller.reading));
    return 0;
  }

  void warn_of_unused_flags(bool is_portfolio) const {
    const bool hands_over = !handover_.empty(), has_facts = !facts_file_.empty(),
               random = options_.strategy == "random" && !hands_over;
    const bool has_policy =
        !has_facts && !random &&
        (hands_over || is_portfolio || options_.strategy == "neural" || !options_.policy_file.empty());
    caller.unused_if(
        hands_over,
        {"--models", "--strategy", "--outf", "--json", "--quiet", "--trace", "--verbose", "--stats"},
        "--handover solves nothing");
    if (hands_over && models_ >= 0 && !caller.given.contains("--models"))
      warn("the number of models has no effect: --handover solves nothing");
    caller.unused_if(has_facts, {"--policy", "--trace"},
                     "with --facts, the degrees guide a search of its own");
    caller.unused_if(random, {"--policy"}, "--strategy random decides at random");
    caller.unused_if(!random, {"--runs"}, "it is for --strategy random");
    caller.unused_if(!has_policy, {"--lanes", "--iterations", "--max-tensor-size"},
                     "no policy is run; add --strategy neural or --policy");
    caller.unused_if(is_portfolio && !hands_over, {"--iterations"},
                     "the policy takes turns until there is an answer; add --strategy neural");
    caller.unused_if(options_.policy_file.empty(), {"--max-tensor-size"}, "no --policy is read");
    caller.unused_if(!has_policy && !random, {"--seed"}, "the search draws nothing at random");
    caller.unused_if(!has_policy && machine_.kind == "cuda", {"--device"}, "only a policy runs on a GPU");
    caller.unused_if(!has_policy && !each_ && machine_.threads > 1, {"--threads"},
                     "one program is searched by one thread; see --each");
    caller.unused_if(files_.empty(), {"--each"}, "standard input is one program");
    caller.no_pictures();
  }

  int hand_over() const {
    Program program = read_program(load_sources(files_, caller.limits()), caller.reading).program;
    expect_no_chances(program, "with --handover");
    if (clingo_.ignores_costs) program.minimize.clear();
    const std::string text = write_aspif(program, solver_->beliefs(program, {seconds_}));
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
    Caller own = caller;
    const Stop& stop = own.reading.stop = {seconds_, &catch_interrupts()};
    UncertainProgram read;  // the writer's atoms are its text
    AnswerWriter writer(sink, clingo_.format, files.empty() ? std::vector<std::string>{"stdin"} : files);
    std::optional<Watchdog> watchdog;
    if (!each_ || files_.empty()) watchdog.emplace(stop, [&] { return writer.finish(cut_short(stop)); });
    try {
      std::vector<Source> sources = load_sources(files, caller.limits());
      read = read_with_facts(std::move(sources), read_facts_file(facts_file_, own.limits()), own);
      if (clingo_.ignores_costs) read.program.minimize.clear();
      if (!read.program.chances.instances.empty() && (has_modes() || !options_.is_complete()))
        expect_no_chances(read.program, "with --opt-mode, --enum-mode, --project or another --strategy");
      if (const auto refuted = read.program.chances.refuted; refuted && read.facts.empty())
        read.program.add_constraint(std::vector{positive(*refuted)});
      writer.begin_solving(read.program);
      return writer.finish(read.facts.empty() ? list_models(read.program, stop, writer)
                                              : rank_models(read, stop, writer));
    } catch (const Stopped&) {
      return writer.finish(cut_short(stop));
    } catch (...) {
      writer.finish({});
      throw;
    }
  }

  Ending list_models(const Program& program, const Stop& stop, AnswerWriter& writer) const {
    const Enumerated result = solver_->solve(program, stop, [&](const Solution& answer) {
      Witness witness{{}, answer.costs, answer.is_optimal};
      if (answer.estimate) witness.consequences = {answer.estimate->certain, answer.estimate->open};
      if (clingo_.format.models != Printed::none)
        witness.atoms = answer.estimate ? answer.estimate->shown : program.shown(answer.model);
      writer.add(std::move(witness));
      return true;
    });
    Ending ending = result.stopped ? cut_short(stop) : Ending{.exhausted = result.exhausted};
    if (options_.is_complete()) ending.counts = result.counts;
    ending.policy = result.policy;
    return ending;
  }

  Ending rank_models(const UncertainProgram& read, const Stop& stop, AnswerWriter& writer) const {
    const auto& [program, names, facts, facts_name, has_unread_evidence] = read;
    const std::size_t most = models_ >= 0 ? models_ : 1;
    const Ranking ranking = most_probable_of(read, most, stop);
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
    const Stop& interrupted = caller.stop();
    cpu::open(machine_.threads)->side_by_side(static_cast<int>(count), [&](int i, int /*thread*/) {
      std::string text;
      try {
        if (!interrupted()) solve({files_[i]}, [&](std::string_view piece) { text += piece; });
      } catch (const std::exception& cause) {
        text =
            json ? json_text(
                       {{"Input", Json::array({files_[i]})}, {"Result", "UNKNOWN"}, {"Error", cause.what()}})
                 : "";
        const std::lock_guard lock(printing);
        note_error(cause);
        code = 65;
      }
      const std::lock_guard lock(printing);
      results[i] = std::move(text);
      while (next < count && results[next]) {
        if (!results[next]->empty()) print((written++ == 0 ? "" : json ? "," : "\n") + *results[next]);
        results[next++] = std::string();
      }
    });
    if (json) print("]\n");
    return code == 0 && interrupted() ? 1 : code;
  }

  std::vector<std::string> files_;
  std::string facts_file_, handover_;
  double seconds_ = 0;
  int models_ = -1;
  bool each_ = false, trace_ = false;
  SolveOptions options_;
  ClingoFlags clingo_;
  Machine machine_;
  std::optional<ProgramSolver> solver_;
};

}  // namespace

std::shared_ptr<Command> solve_command() { return std::make_shared<Solve>(); }

}  // namespace ndprop
