// `headway ctl stats`, once or as a live view.
#pragma once

#include "engine/cli/verb.hpp"

namespace headway::cli {

class Stats final : public Verb {
 public:
  Stats() : Verb("stats") {}

  void add_options(CLI::App& command) override;
  void run(const Remote& edge) const override;

 private:
  bool watch_ = false;
  double interval_ = 1;  // in seconds
};

}  // namespace headway::cli
