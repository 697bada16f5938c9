#pragma once
// Command lines. CLI11 is slow to compile, so only options.cpp sees it.
#include "engine/check/open_device.hpp"
#include "frontends/workflows/caller.hpp"
#include "frontends/workflows/options.hpp"

namespace CLI {
class App;
}

namespace ndprop {

class Options {
 public:
  Options(CLI::App& app, Caller& caller) : app_(app), reading_(caller.reading) {}

  // A name without dashes is positional. A number outside its range starts as "not given".
  void flag(const std::string& names, bool& value, const std::string& help);
  // Its value is optional: with names such as -q{2},--quiet{2}, it is 2 unless written as --quiet=VALUE.
  void flag(const std::string& names, std::string& value, const std::string& help);
  void integer(const std::string& names, int& value, int low, int high, const std::string& help);
  void integer(const OptionRange& range, int& value, const std::string& help) {
    integer(range.flag, value, range.low, range.high, help);
  }
  void real(const std::string& names, double& value, double low, double high, const std::string& help);
  void text(const std::string& names, std::string& value, const std::string& help, bool required = false);
  void texts(const std::string& names, std::vector<std::string>& values, const std::string& help);
  void choice(const std::string& names, std::string& value, const std::vector<std::string>& choices,
              const std::string& help);
  // These two set how the caller reads.
  void limits();
  void programs();

 private:
  CLI::App& app_;
  ReadOptions& reading_;
};

class Command {
 public:
  virtual ~Command() = default;
  virtual void declare(Options& options) = 0;
  virtual int run() = 0;
  // Turns a word that the parser would not take into one that it does.
  virtual std::string respell(const std::string& word) const { return word; }

  Caller caller;  // the user, at the console
};

struct NamedCommand {
  std::string name, summary;
  std::shared_ptr<Command> command;
};

// Parses, runs, and turns errors into a message and an exit code. A lone command is the program itself,
// and so is the one that the program is called after, as ndprop-solve. Called clingo, it solves.
int run_main(int argc, char** argv, const std::string& summary, const std::vector<NamedCommand>& commands);

// Options that most commands share.
struct Machine : DeviceRequest {
  int seed = 0;

  Machine();
  void declare(Options& options);
  std::unique_ptr<Device> open() const { return open_device(*this); }
};

// --data, else NDPROP_DATA, else the cache that ndprop-fetch fills.
struct DataFolder {
  std::string given;

  void declare(Options& options);
  std::string path() const;
};

}  // namespace ndprop
