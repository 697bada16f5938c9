#pragma once
// What the caller hears of a training: its progress, and after a stop where to go on from.
#include "engine/training/trainer.hpp"
#include "frontends/workflows/caller.hpp"

namespace ndprop {

// Returns train(callbacks), which a stop ends after the step under way. `out` is where the result goes, if
// anywhere.
template <class Train>
auto train_with_progress(const Caller& caller, const char* unit, const std::string& out,
                         const TensorFile* resumed, const Train& train) {
  const std::unique_ptr<Progress> progress = caller.begin("training", unit);
  std::string saved_epochs = resumed ? stored_text(*resumed, "epochs_done") : "";
  const auto on_step = [&](const StepReport& step) {
    progress->update(step.examples, step.remaining,
                     [&] { return concat("epoch ", step.epoch, '/', step.epochs); });
  };
  try {
    return train(TrainingCallbacks{.on_step = on_step,
                                   .on_checkpoint = [&](int epoch) { saved_epochs = concat(epoch); },
                                   .stop = caller.stop()});
  } catch (const Stopped&) {
    caller.tell(!saved_epochs.empty() ? concat("epoch ", saved_epochs, " is saved in ", checkpoint_path(out),
                                               "; add --resume to go on from it")
                : out.empty()         ? "nothing was saved, as no --out was given"
                                      : "no checkpoint has been written yet");
    throw;
  }
}

}  // namespace ndprop
