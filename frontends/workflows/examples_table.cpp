#include "frontends/workflows/examples_table.hpp"

#include <filesystem>

#include "datasets/examples/image_sources.hpp"
#include "datasets/tables/column_names.hpp"
#include "datasets/tables/drawn_columns.hpp"
#include "engine/io/files.hpp"
#include "frontends/language/probabilistic.hpp"
#include "frontends/workflows/row_programs.hpp"
#include "kernels/cpu/cores.hpp"

namespace ndprop {

TableReader::TableReader(std::vector<Source> sources, const Caller& caller, bool wrap_shows)
    : sources_(std::move(sources)), log_(caller.log), options_(caller.reading) {
  options_.wrap_shows = wrap_shows;
  options_.show_all = true;
}

const std::shared_ptr<const ReadProgram>& TableReader::plain_program() {
  if (!plain_) plain_ = std::make_shared<ReadProgram>(read_program(sources_, options_));
  return plain_;
}

bool TableReader::is_value(const std::string& name, const std::string& cell) {
  return name != "_" && name != kRulesColumn && names_value(plain_program()->program, name, cell);
}

// Only a program with probabilities to learn needs no network, and so no pattern.
bool TableReader::is_atom_of_chance_program(const std::string& cell) {
  const auto may_have_chances = [](const Source& source) {
    return source.text.find("::") != kNowhere || source.text.find(kHelper) != kNowhere;
  };
  if (cell.empty() || std::ranges::none_of(sources_, may_have_chances)) return false;
  const Program& program = plain_program()->program;
  return !program.chances.learnt.empty() && names_value(program, column_name(cell), "true");
}

BoundTable TableReader::read(const TableFiles& files, const TableContext& context) {
  namespace fs = std::filesystem;
  std::vector<std::string> folders = picture_folders(files.images);
  folders.push_back(fs::path(files.path).parent_path().string());
  const auto is_file = [&](const std::string& cell) {
    std::error_code ignored;
    return std::ranges::any_of(folders, [&](const std::string& folder) {
      return fs::is_regular_file(fs::path(folder) / cell, ignored);
    });
  };
  auto [table, names, headings] = read_named_table(
      read_text(files.path, options_.limits), files.path,
      {.columns = files.columns,
       .fallback = context.known,
       .trained_headings = context.conventions.headings,
       .is_file = is_file,
       .is_value = [this](const std::string& name, const std::string& cell) { return is_value(name, cell); },
       .is_atom = [this](const std::string& cell) { return is_atom_of_chance_program(cell); },
       .log = log_});

  std::optional<RowPrograms> own;
  std::shared_ptr<const ReadProgram> program;
  if (std::string facts = declare_drawn_facts(table, names); std::ranges::count(names, kRulesColumn) > 0) {
    // What the rows' models show is told with the rows' own names.
    std::vector<std::string> patterns =
        options_.wrap_shows ? std::vector<std::string>() : with_known_roles(names, context.known, true);
    for (std::string& pattern : patterns) pattern = pattern_in(pattern);
    program = own.emplace(ExampleGrounder(sources_, table.name, std::move(facts), std::move(patterns)), names,
                          table, options_)
                  .outline();
  } else if (!facts.empty()) {
    std::vector<Source> sources = sources_;
    sources.push_back({table.name, std::move(facts), /*is_generated=*/true});
    ReadOptions options = options_;
    options.last_is_transient = true;
    program = std::make_shared<ReadProgram>(read_program(std::move(sources), options));
  } else {
    program = plain_program();
  }
  // A cell past the table's own columns must not be taken for a label that is only added.
  refuse_wide_rows(table, names.size());
  Wiring wiring =
      wire(program->program, with_known_roles(std::move(names), context.known, context.add_known_labels),
           table, program->networks, context.conventions);
  if (own) std::move(*own).add_to(wiring);
  std::vector<ImageSource> images = image_sources(wiring, files.path, files.images, options_.limits, log_,
                                                  context.conventions, context.is_for_scores, files.labels);
  return {std::move(program), std::move(table),    std::move(wiring),
          std::move(images),  std::move(headings), context.conventions.is_of_older_model};
}

Conventions BoundTable::conventions() const {
  Conventions own{.headings = headings,
                  .separator = table.separator,
                  .decimal = wiring.decimal,
                  .is_of_older_model = is_of_older_model};
  for (const TableColumn& column : wiring.columns)
    if (column.role == Role::number && column.index == 0)
      own.words[wiring.networks[column.network].name].push_back(column.words);
  for (std::size_t n = 0; n < sources.size(); ++n)
    if (sources[n].set.pixels) own.scales[wiring.networks[n].name] = sources[n].set.read_as.scale;
  return own;
}

Examples BoundTable::examples(int threads, const Caller& caller) const {
  std::unique_ptr<Progress> progress;
  const auto on_pictures = [&](std::size_t done, std::size_t all) {
    if (!progress) progress = caller.begin("reading pictures", "pictures");
    if (caller.stop()()) throw Stopped{};
    progress->update(static_cast<double>(done), static_cast<double>(all - done), [] { return "reading"; });
  };
  return read_examples(
      wiring, table, sources,
      {caller.limits(), threads > 0 ? threads : cpu::hardware_threads(), on_pictures, caller.log.note});
}

}  // namespace ndprop
