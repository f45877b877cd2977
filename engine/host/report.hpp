// What the host check found, and how it is shown. Plain values.
#pragma once

#include <cstdint>
#include <exception>
#include <string>
#include <utility>
#include <vector>

namespace headway::host {

enum class Verdict : std::uint8_t {
  fine,
  advice,   // the edge starts, and would do better otherwise
  fault,    // the edge does not start
  unknown,  // it could not be judged
};

struct Finding {
  std::string check;  // a name that scripts may rely on
  std::string port;   // empty if it concerns the whole machine
  Verdict verdict = Verdict::unknown;
  std::string text;
  std::string remedy;
};

using Report = std::vector<Finding>;

// Adds the findings of one check to a report.
class Notes {
 public:
  Notes(Report& report, std::string check, std::string port = "")
      : report_(report), check_(std::move(check)), port_(std::move(port)) {}

  void fine(std::string text) const { add(Verdict::fine, std::move(text), ""); }
  void advice(std::string text, std::string remedy) const { add(Verdict::advice, std::move(text), std::move(remedy)); }
  void fault(std::string text, std::string remedy) const { add(Verdict::fault, std::move(text), std::move(remedy)); }
  void unknown(std::string text, std::string remedy = "") const {
    add(Verdict::unknown, std::move(text), std::move(remedy));
  }
  // What start-up would say: its first sentence is the cause, and the rest the remedy.
  void quote(Verdict verdict, const std::exception& error) const;

 private:
  void add(Verdict verdict, std::string text, std::string remedy) const;

  Report& report_;
  std::string check_;
  std::string port_;
};

bool has_fault(const Report& report);
std::string to_text(const Report& report);
std::string to_json(const Report& report);

}  // namespace headway::host
