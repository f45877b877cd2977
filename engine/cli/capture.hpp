// `headway ctl capture`.
#pragma once

#include "engine/capture/client.hpp"
#include "engine/cli/verb.hpp"

namespace headway::cli {

class Capture final : public Verb {
 public:
  Capture() : Verb("capture") {}

  void add_options(CLI::App& group) override;
  void run(const Remote& edge) const override;

 private:
  capture::Options options_;
};

}  // namespace headway::cli
