#include <iomanip>

#include "datasets/builtin/random_programs.hpp"
#include "engine/io/files.hpp"
#include "frontends/cli/commands/commands.hpp"

namespace ndprop {
namespace {

class Generate final : public Command {
 public:
  void declare(Options& options) override {
    options.choice("--family", family_, {"n2l", "3lp", "klp"},
                   "N2L(n, c1, c2), or k-LP(N, L) with k = 3 or --k");
    options.choice("--size", size_, {"easy", "medium", "hard", "huge"},
                   "5-10, 11-50, 51-100 or 101-200 atoms, with the paper's densities");
    options.integer("--atoms", atoms_, 1, 10'000'000,
                    "Exactly this many atoms, instead of --size; nothing is filtered");
    options.real("--c1", c1_, 0, 1e9, "With --atoms, N2L: expected rules for each head");
    options.real("--c2", c2_, 0, 1e9, "With --atoms, N2L: expected rules a :- not a");
    options.integer("--k", k_, 1, 1000, "With --atoms, k-LP: atoms in a rule, with its head");
    options.integer("--rules", rules_, 0, 100'000'000,
                    "With --atoms, k-LP: rules; default five for each atom");
    options.flag(
        "--planted", planted_,
        "With --atoms: draw each program around a hidden stable model; the number of rules is then a mean");
    options.integer("--count", count_, 1, 10'000'000,
                    "Programs; with --splits, training programs (default 1000)");
    options.flag("--splits", splits_,
                 "Write train/, validation/ and test/ (100 each), with no program in two");
    options.flag("--unfiltered", unfiltered_, "Keep unsatisfiable, trivial and repeated programs too");
    options.text("--out", out_, "Folder; default: one program on standard output");
    options.integer("--seed", seed_, 0, INT32_MAX, "Seed");
  }

  int run() override {
    if (out_.empty() && (splits_ || count_ > 1)) fail("several programs need --out FOLDER");
    if (splits_ && (atoms_ > 0 || unfiltered_))
      fail("--splits needs the filter that keeps them apart; leave out --atoms and --unfiltered");
    if (family_ == "klp" && atoms_ == 0) fail("--family klp needs --atoms");
    if (planted_ && atoms_ == 0) fail("--planted needs --atoms");
    if (planted_ && c2_ > 0) fail("--planted programs have no rules a :- not a; leave out --c2");
    const bool sized = atoms_ == 0;
    caller.unused_if(sized, {"--c1", "--c2", "--k", "--rules"}, "--size sets the densities; add --atoms");
    caller.unused_if(!sized, {"--size", "--unfiltered"}, "--atoms sets the size, and filters nothing");
    caller.unused_if(family_ != "n2l", {"--c1", "--c2"}, "it is for --family n2l");
    caller.unused_if(family_ == "n2l", {"--rules"}, "it is for --family 3lp or klp");
    caller.unused_if(family_ != "klp", {"--k"}, "it is for --family klp");
    if (splits_)
      for (const char* split : {"/test", "/validation", "/train"}) check_folder(out_ + split);
    else if (!out_.empty())
      check_folder(out_);
    if (out_.empty()) {
      print(rules_text(draw(1, 0)[0]));
    } else if (splits_) {
      write(out_ + "/test", draw(100, 2));
      write(out_ + "/validation", draw(100, 1));
      write(out_ + "/train", draw(count_ > 0 ? count_ : 1000, 0));
    } else {
      write(out_, draw(std::max(count_, 1), 0));
    }
    return 0;
  }

 private:
  // Its streams are not those of ndprop-random-programs, whose test programs must stay unseen.
  std::vector<Program> draw(int count, std::uint64_t split) {
    Random random(seed_, 0x6e6 + split);
    if (atoms_ == 0 && !unfiltered_) return source_.draw(family_, size_, count, random);
    std::vector<Program> programs(count);
    for (Program& program : programs) {
      if (atoms_ == 0)
        program = sized_program(family_, size_, random);
      else if (family_ == "n2l")
        program = planted_ ? planted_n2l_program(atoms_, c1_, random) : n2l_program(atoms_, c1_, c2_, random);
      else
        program = (planted_ ? planted_klp_program : klp_program)(family_ == "3lp" ? 3 : k_, atoms_,
                                                                 rules_ >= 0 ? rules_ : 5 * atoms_, random);
    }
    return programs;
  }

  std::string path_of(const std::string& folder, std::size_t index) const {
    return concat(folder, '/', family_, '-', std::setw(5), std::setfill('0'), index, ".lp");
  }

  void check_folder(const std::string& folder) const {
    make_folder(folder);
    check_writable(path_of(folder, 0));
  }

  void write(const std::string& folder, const std::vector<Program>& programs) const {
    const InterruptScope interrupts;  // so that no file is left half written
    for (std::size_t i = 0; i < programs.size() && !caller.stop()(); ++i)
      write_file(path_of(folder, i), rules_text(programs[i]), Sync::no);
  }

  std::string family_ = "n2l", size_ = "medium", out_;
  int atoms_ = 0, k_ = 3, rules_ = -1, count_ = 0, seed_ = 0;
  double c1_ = 5, c2_ = 0;
  bool splits_ = false, unfiltered_ = false, planted_ = false;
  ProgramSource source_;
};

}  // namespace

std::shared_ptr<Command> generate_command() { return std::make_shared<Generate>(); }

}  // namespace ndprop
