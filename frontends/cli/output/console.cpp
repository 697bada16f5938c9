#include "frontends/cli/output/console.hpp"

#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <iomanip>

#include "engine/io/files.hpp"
#include "kernels/error.hpp"

namespace ndprop {
namespace {

std::atomic<bool> interrupted = false;
std::atomic<int> caught_signal = SIGINT;
std::atomic<int> catchers = 0;

std::size_t width_of(const std::string& text) {
  return std::ranges::count_if(text, [](char c) { return (static_cast<unsigned char>(c) & 0xc0U) != 0x80; });
}

}  // namespace

void print(std::string_view text) { std::fwrite(text.data(), 1, text.size(), stdout); }

void note(const std::string& line) { std::fprintf(stderr, "%s\n", line.c_str()); }

void warn(const std::string& text) { note("warning: " + text); }

void note_error(const std::string& message) {
  note(message.find(": error: ") == std::string::npos ? "error: " + message : message);
}

ReadOptions console_reading(const Limits& limits) {
  ReadOptions options;
  options.limits = limits;
  options.on_warning = note;
  options.stop = InterruptScope::stop();
  options.while_grounding = [] { return std::make_shared<InterruptScope>(); };
  return options;
}

ReaderLog console_log(bool shown) {
  const auto ignore = [](const std::string& /*text*/) {};
  return shown ? ReaderLog{note, warn} : ReaderLog{ignore, ignore};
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

std::string json_string(std::string_view text) {
  const bool utf8 = is_utf8(text);
  std::string out = "\"";
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (c == '"' || c == '\\') out += '\\';
    if (byte < 0x20)
      out += concat("\\u", std::hex, std::setw(4), std::setfill('0'), int{byte});
    else if (byte > 0x7f && !utf8)
      out += "\\ufffd";
    else
      out += c;
  }
  return out + '"';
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

Stop InterruptScope::stop() { return {.interrupted = &interrupted}; }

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

ProgressBar::ProgressBar(std::string unit) : unit_(std::move(unit)), terminal_(isatty(STDERR_FILENO) != 0) {}

void ProgressBar::update(double done, double remaining, const std::function<std::string()>& label) {
  const double now = watch_.seconds();
  if (!terminal_ || now < drawn_at_ + 0.1 || done <= 0) return;
  constexpr int kWidth = 24;
  std::string bar(static_cast<std::size_t>(std::clamp(done / (done + remaining), 0.0, 1.0) * kWidth), '#');
  bar.resize(kWidth, '.');
  std::fprintf(stderr, "\r\033[K%s [%s] %.0f %s/s, %.0f s left", label().c_str(), bar.c_str(), done / now,
               unit_.c_str(), remaining * now / done);
  drawn_at_ = now;
  visible_ = true;
}

void ProgressBar::status(const std::function<std::string()>& text) {
  constexpr double kSecondsOnTerminal = 0.2, kSecondsInLog = 3;
  const double now = watch_.seconds();
  if (now < drawn_at_ + (terminal_ ? kSecondsOnTerminal : kSecondsInLog)) return;
  std::fprintf(stderr, terminal_ ? "\r\033[K%s" : "%s\n", text().c_str());
  drawn_at_ = now;
  visible_ = terminal_;
}

void ProgressBar::erase() {
  if (visible_) std::fputs("\r\033[K", stderr);
  visible_ = false;
}

void ProgressBar::line(const std::string& text) {
  erase();
  note(text);
}

}  // namespace ndprop
