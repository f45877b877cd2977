// `headway ctl`: its verbs, and which options go with which.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/cli/verb.hpp"

namespace headway::cli {

// The verb is an argument and not a subcommand, so that any option may stand on either side of it.
class Ctl {
 public:
  explicit Ctl(CLI::App& command);
  Ctl(const Ctl&) = delete;
  Ctl& operator=(const Ctl&) = delete;
  ~Ctl() = default;

  // Once the command line has been parsed. A wrong one throws CLI::ValidationError.
  void run(const std::string& dir) const;

 private:
  struct Entry {
    std::unique_ptr<Verb> verb;
    std::vector<CLI::Option*> options;
  };

  std::vector<Entry> entries_;
  std::string verb_;
  bool json_ = false;
};

}  // namespace headway::cli
