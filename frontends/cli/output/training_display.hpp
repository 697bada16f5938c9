#pragma once
// What the user sees of a training: a bar, and after Ctrl-C where to go on from.
#include "engine/training/trainer.hpp"
#include "frontends/cli/output/console.hpp"

namespace ndprop {

class TrainingDisplay {
 public:
  // `out` is where the result goes, if anywhere.
  explicit TrainingDisplay(const std::string& unit, std::string out = "", const TensorFile* resumed = nullptr)
      : bar_(unit),
        out_(std::move(out)),
        saved_epochs_(resumed ? stored_text(*resumed, "epochs_done") : "") {}

  ProgressBar& bar() { return bar_; }

  // Returns train(callbacks), which Ctrl-C ends after the step under way.
  template <class Train>
  auto run(const Train& train) {
    const InterruptScope interrupts;
    const auto on_step = [this](const StepReport& step) {
      bar_.update(step.examples, step.remaining,
                  [&] { return concat("epoch ", step.epoch, '/', step.epochs); });
    };
    try {
      return train(TrainingCallbacks{.on_step = on_step,
                                     .on_checkpoint = [this](int epoch) { saved_epochs_ = concat(epoch); },
                                     .stop = InterruptScope::stop()});
    } catch (const Stopped&) {
      bar_.line(!saved_epochs_.empty() ? concat("epoch ", saved_epochs_, " is saved in ",
                                                checkpoint_path(out_), "; add --resume to go on from it")
                : out_.empty()         ? "nothing was saved, as no --out was given"
                                       : "no checkpoint has been written yet");
      throw;
    }
  }

 private:
  ProgressBar bar_;
  std::string out_, saved_epochs_;
};

}  // namespace ndprop
