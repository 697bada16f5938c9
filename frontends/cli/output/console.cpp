#include "frontends/cli/output/console.hpp"

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <iomanip>

#include "frontends/cli/output/progress_line.hpp"

namespace ndprop {
namespace {

std::atomic<bool> interrupted = false;
std::atomic<int> caught_signal = SIGINT;
std::atomic<int> catchers = 0;

std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](char c) { return (static_cast<unsigned char>(c) & 0xc0U) != 0x80; });
}

}  // namespace

void print(std::string_view text) {
  ProgressLine::make_way([&] { std::fwrite(text.data(), 1, text.size(), stdout); });
}

void note(const std::string& line) {
  ProgressLine::make_way([&] { std::fprintf(stderr, "%s\n", line.c_str()); });
}

void warn(const std::string& text) { note("warning: " + text); }

void note_error(const std::exception& error) {
  const auto* ours = dynamic_cast<const Error*>(&error);
  note(concat(ours && ours->kind() == Error::Kind::program ? "" : "error: ", error.what()));
}

void connect_to_console(Caller& caller, bool shown) {
  caller.reading.on_warning = note;
  caller.reading.stop.interrupted = &interrupted;
  caller.reading.while_grounding = [] { return std::make_shared<InterruptScope>(); };
  caller.tell = caller.log.note = shown ? note : ReaderLog::ignore;
  caller.log.warn = shown ? warn : ReaderLog::ignore;
  caller.show = [shown](const char* what, const char* unit) {
    return std::make_unique<ProgressLine>(what, unit, shown);
  };
}

std::string aligned(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t c = 0; c < row.size(); ++c) widths[c] = std::max(widths[c], width_of(row[c]));
  }
  std::string text;
  for (const auto& row : rows) {
    for (std::size_t c = 0; c < row.size(); ++c) {
      const std::string padding(widths[c] - width_of(row[c]), ' ');
      text += c == 0 ? row[c] + padding : concat("  ", padding, row[c]);
    }
    text += '\n';
  }
  return text;
}

std::string csv_row(const std::vector<std::string>& cells) {
  std::ostringstream row;
  for (const std::string& cell : cells) {
    if (&cell != cells.data()) row << ',';
    // A spreadsheet would run these as formulas.
    const bool formula = !cell.empty() &&
                         std::string_view("=+-@\t").find(cell[0]) != std::string_view::npos &&
                         cell.find_first_not_of("0123456789.,", 1) != std::string::npos;
    if (formula || cell.find_first_of(",\"\n\r") != std::string::npos)
      row << std::quoted((formula ? "'" : "") + cell, '"', '"');
    else
      row << cell;
  }
  return row.str() + '\n';
}

std::string json_text(const Json& json, bool compact) {
  return json.dump(compact ? -1 : 2, ' ', false, Json::error_handler_t::replace) + (compact ? "" : "\n");
}

const std::atomic<bool>& catch_interrupts() {
  if (catchers++ > 0) return interrupted;
  struct sigaction action {};
  action.sa_handler = [](int signal) {
    caught_signal = signal;
    interrupted = true;
  };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
  return interrupted;
}

InterruptScope::InterruptScope() { catch_interrupts(); }

InterruptScope::~InterruptScope() {
  if (--catchers > 0) return;
  std::signal(SIGINT, SIG_DFL);
  std::signal(SIGTERM, SIG_DFL);
  if (interrupted && std::uncaught_exceptions() == 0)
    end_by_interrupt();  // it came too late for the work to see
}

void end_by_interrupt() {
  std::fflush(stdout);
  std::signal(caught_signal, SIG_DFL);
  std::raise(caught_signal);
  std::_Exit(128 + caught_signal);
}

}  // namespace ndprop
