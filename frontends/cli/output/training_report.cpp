#include "frontends/cli/output/training_report.hpp"

#include "datasets/tables/table.hpp"
#include "engine/io/files.hpp"
#include "frontends/cli/output/svg.hpp"

namespace ndprop {

void write_training_report(const std::string& folder, const Task& task, const ModelHistory& history,
                           const Scores& scores) {
  write_file(folder + "/metrics.csv", history.metrics);
  const Table table = Table::parse(history.metrics, "metrics");
  const auto series = [&](const std::string& name) {
    const std::vector<std::string>& header = table.rows[0].cells;
    const auto column = static_cast<std::size_t>(std::ranges::find(header, name) - header.begin());
    Series own{name, {}};
    for (const Table::Row& row : std::span(table.rows).subspan(1))
      if (column < row.cells.size() && !row.cells[column].empty())
        own.points.emplace_back(std::stod(row.cells[0]), std::stod(row.cells[column]));
    return own;
  };
  std::vector<Chart> charts{{"Training loss", "epoch", "loss", {series("loss")}}};
  if (scores.inference)
    charts.push_back({"Test accuracy", "epoch", "%", {series("recognition"), series("inference")}});
  write_file(folder + "/curve.svg", charts_svg(charts));
  for (const auto& [network, counts] : scores.confusions) {
    const Family& family = task.families[network];
    write_file(confusion_path(folder, family.name), confusion_svg(family.name, family.classes, counts));
  }
}

}  // namespace ndprop
