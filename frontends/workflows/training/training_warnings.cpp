#include "frontends/workflows/training/training_warnings.hpp"

#include "engine/remedies/renaming.hpp"

namespace ndprop {
namespace {

// The last loss is that of a sample, so it must be far above the best, and by much of what there was to gain.
bool has_relapsed(const Fit& last, double best_loss) {
  constexpr double kTimesBest = 2, kShareOfBlindLoss = 0.2;
  return last.loss > kTimesBest * best_loss && last.loss - best_loss > kShareOfBlindLoss * last.blind_loss;
}

}  // namespace

std::string impossible_rows(const Table& table, const Dataset& data) {
  std::vector<std::size_t> rows;
  for (std::size_t row = 0; row < data.examples.size(); ++row)
    if (!data.reasoner->is_possible(row) && data.reasoner->kind_of(row) != Reasoning::fuzzy)
      rows.push_back(row);
  if (rows.empty()) return "";
  const std::string cause =
      concat(table.name, ':', table.rows[rows[0]].line, ": row ", rows[0] + 1,
             ": however its inputs are read, no stable model agrees with all that it observes");
  if (rows.size() == data.examples.size()) fail(cause, "; nor does one for any other row");
  return concat(cause, ". There ",
                rows.size() == 1 ? "is 1 such row" : concat("are ", rows.size(), " such rows"));
}

std::vector<std::string> training_warnings(const Task& task, const ReasonerSettings& reasoning,
                                           const ModelHistory& history, const Diagnosis& diagnosis,
                                           const Scores& scores) {
  constexpr double kTolerableUnfitted = 0.1, kTolerableBroken = 0.5, kTolerableGap = 15;
  std::vector<std::string> warnings;
  if (const auto best = history.best_epoch(); has_relapsed(diagnosis, best.loss))
    warnings.push_back(concat("training lost what it had learnt: the loss was ", fixed(best.loss, 4),
                              " in epoch ", best.epoch, ", and ended at ", fixed(diagnosis.loss, 4),
                              ". Try a lower --rate"));
  if (diagnosis.learned_nothing())
    warnings.push_back(concat("training ended no better than the labels' own frequencies would: the loss is ",
                              fixed(diagnosis.loss, 4), ", and ", fixed(diagnosis.blind_loss, 4),
                              " without looking at the inputs. Try more --epochs, --starts 4, ",
                              reasoning.kind == Reasoning::fuzzy ? "--reasoning exact, " : "",
                              "or labels that say more"));
  else if (diagnosis.broken_share > kTolerableBroken)
    warnings.push_back(concat("the likeliest readings break the labels of ",
                              fixed(100 * diagnosis.broken_share, 0),
                              "% of the training examples: training has not ended, or has settled on a wrong "
                              "reading of the classes. Try more --epochs, or --starts 4"));
  if (diagnosis.unfitted_share > kTolerableUnfitted)
    warnings.push_back(concat(fixed(100 * diagnosis.unfitted_share, 0),
                              "% of the examples fit none of their ", reasoning.samples,
                              " sampled worlds, and so teach little. Raise --samples or --max-nodes"));
  if (diagnosis.renaming)
    warnings.push_back(concat("the classes cannot be identified: reading ",
                              renaming_text(task, *diagnosis.renaming),
                              " leaves every label as it was. Add examples that tell them apart"));
  const std::optional<double> recognition =
      diagnosis.renamed_recognition ? diagnosis.renamed_recognition : scores.recognition;
  if (recognition && scores.inference && *recognition + kTolerableGap < *scores.inference &&
      !diagnosis.learned_nothing())
    warnings.push_back(concat("only ", fixed(*recognition, 0),
                              "% of the test inputs are read right, though the answers are better: training "
                              "may have settled on a wrong reading of the classes. Try --starts 4"));
  return warnings;
}

}  // namespace ndprop
