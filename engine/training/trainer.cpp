#include "engine/training/trainer.hpp"

#include "engine/io/files.hpp"
#include "engine/training/agreement.hpp"

namespace ndprop {

TrainingSummary train(Parameters& parameters, const Objective& objective, const Schedule& schedule,
                      const TrainingCallbacks& callbacks, const Checkpointing& checkpointing,
                      const Peers& peers) {
  const int first =
      checkpointing.resume_from ? resume(parameters, *checkpointing.resume_from, checkpointing.settings) : 0;
  expect_peers_to_agree(peers, checkpointing.settings, parameters, first, schedule.epochs);
  Shards shards(parameters, objective.bind, schedule.batch, objective.shard_unit);
  const auto size = static_cast<double>(objective.epoch_size);
  TrainingSummary summary;
  for (int number = first; number < schedule.epochs; ++number) {
    const Stopwatch watch;
    if (objective.before_epoch) objective.before_epoch();
    Epoch epoch(parameters, schedule, peers, number, objective.epoch_size);
    std::vector<std::vector<int>> steps = epoch.groups();
    if (objective.arrange)
      for (std::vector<int>& examples : steps) objective.arrange(number, examples);
    shards.train(epoch, objective.layout, steps, [&](std::size_t step, const std::function<void()>& run) {
      if (callbacks.stop()) throw Stopped{};
      if (callbacks.around_step)
        callbacks.around_step(step, epoch.losses(), run);
      else
        run();
      const double taken =
          size * (number - first + static_cast<double>(step + 1) / static_cast<double>(steps.size()));
      if (callbacks.on_step && peers.leads())
        callbacks.on_step({.epoch = number + 1,
                           .epochs = schedule.epochs,
                           .examples = taken,
                           .remaining = size * (schedule.epochs - first) - taken});
    });
    summary.loss = epoch.finish();
    if (objective.after_epoch) objective.after_epoch(number + 1);
    const EpochReport report{
        .epoch = number + 1, .epochs = schedule.epochs, .loss = summary.loss, .seconds = watch.seconds()};
    summary.seconds += report.seconds;
    ++summary.epochs;

    if (!peers.leads()) continue;
    if (callbacks.on_epoch) callbacks.on_epoch(report);
    if (checkpointing.path.empty() || !checkpointing.is_due(report.epoch, report.epochs)) continue;
    TensorFile checkpoint = checkpointing.contents();
    add_progress(checkpoint, parameters, report.epoch, checkpointing.settings);
    write_file(checkpointing.path, checkpoint.serialize());
    if (callbacks.on_checkpoint) callbacks.on_checkpoint(report.epoch);
  }
  return summary;
}

}  // namespace ndprop
