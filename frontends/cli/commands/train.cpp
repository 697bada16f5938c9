// ndprop train: networks learn through a program, from a table of examples.
#include "engine/io/files.hpp"
#include "frontends/cli/commands/commands.hpp"
#include "frontends/cli/flags/launch.hpp"
#include "frontends/cli/output/training_report.hpp"
#include "frontends/language/fill_in.hpp"

namespace ndprop {
namespace {

class Train final : public Command {
 public:
  void declare(Options& options) override {
    options.texts("program", files_, "The program; its inputs are #external atoms or nn(...) declarations");
    options.text("--examples", train_.path, "Table of training examples", true);
    options.texts("--images", train_.images,
                  "IDX, .npy or .npz file, or folder of pictures: PATH or NETWORK=PATH");
    options.text("--columns", train_.columns,
                 "The table's atom patterns, such as 'digit(0,_) digit(1,_) sum(_)'");
    options.text("--test-examples", test_.path, "Table of test examples");
    options.texts("--test-images", test_.images, "As --images, if the test table has others");
    options.texts("--test-labels", test_.labels,
                  "Labels of the test images, if not beside them; only for reporting");
    flags_.declare(options);
    options.text("--out-program", out_program_,
                 "Where the program goes, with its learnt probabilities filled in");
    options.programs();
    machine_.declare(options);
  }

  int run() override {
    if (files_.empty()) fail("name the program to train through");
    const Launch launch(machine_, caller);
    flags_.peers = launch.peers();
    flags_.check();
    const std::vector<Source> sources = load_sources(files_, caller.limits());
    TrainingJob job = read_job(sources, train_, test_, flags_, caller);
    const std::vector<LearntProbability> learnt = job.train.wiring.task.learnt;
    if (!out_program_.empty()) {
      if (learnt.empty()) fail("--out-program: the program has no probability to learn, such as t(_)::a");
      check_writable(out_program_);
      with_learnt_values(sources, learnt, starting_values(learnt));  // to refuse now what it would later
    }
    const TrainedModel model = train_and_report(std::move(job), flags_, machine_, caller);
    if (!out_program_.empty() && flags_.peers.leads())
      write_file(out_program_, with_learnt_values(sources, learnt, model.learnt));
    launch.finish();
    return 0;
  }

 private:
  std::vector<std::string> files_;
  std::string out_program_;
  TableFiles train_, test_;
  ModelFlags flags_;
  Machine machine_;
};

}  // namespace

std::shared_ptr<Command> train_command() { return std::make_shared<Train>(); }

}  // namespace ndprop
