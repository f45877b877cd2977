// `headway ctl purge`.
#pragma once

#include <string>

#include "engine/cli/verb.hpp"

namespace headway::cli {

class Purge final : public Verb {
 public:
  Purge() : Verb("purge") {}

  void add_options(CLI::App& command) override;
  void run(const Remote& edge) const override;

 private:
  std::string url_;
  std::string prefix_;
  std::string site_;
};

}  // namespace headway::cli
