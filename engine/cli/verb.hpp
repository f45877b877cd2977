// One verb of `headway ctl`, and its way to the edge.
#pragma once

#include <CLI/CLI.hpp>
#include <string>
#include <string_view>

#include "engine/control/answer.hpp"
#include "engine/control/endpoint.hpp"

namespace headway::cli {

// The edge that runs with a configuration folder.
class Remote {
 public:
  Remote(const std::string& dir, control::Format format);

  [[nodiscard]] const control::Endpoint& endpoint() const { return endpoint_; }
  [[nodiscard]] control::Format format() const { return format_; }

  // The answer to one line, as it was sent.
  [[nodiscard]] std::string ask(std::string_view request) const;
  // Asks, and prints the answer.
  void show(std::string_view request) const;

 private:
  control::Endpoint endpoint_;
  control::Format format_;
  std::string unreadable_;  // why the settings could not say where the socket is
};

// By default it has no options, and is passed to the edge as it is.
class Verb {
 public:
  explicit Verb(std::string_view name) : name_(name) {}
  Verb(const Verb&) = delete;
  Verb& operator=(const Verb&) = delete;
  virtual ~Verb() = default;

  [[nodiscard]] const std::string& name() const { return name_; }

  // Those that no other verb takes.
  virtual void add_options(CLI::App& /*command*/) {}
  // A wrong command line throws CLI::ValidationError.
  virtual void run(const Remote& edge) const { edge.show(name_); }

 private:
  std::string name_;
};

}  // namespace headway::cli
