// Which of the service's objects have work to do, now or at a set time. They wake each other and never call each other
// back, so none is changed while it is in the middle of something. Only the service's thread touches it.
#pragma once

#include <map>
#include <optional>

#include "engine/base/list.hpp"
#include "engine/base/units.hpp"

namespace headway::proxy {

class Task;

class Agenda {
 public:
  // Advances tasks until none is due. False if none was.
  bool run(Instant now);

 private:
  friend class Task;
  using Alarms = std::multimap<Instant, Task*>;

  List<Task, Agenda> due_;
  Alarms alarms_;
};

class Task : public ListHook<Agenda> {
 public:
  explicit Task(Agenda& agenda) : agenda_(agenda) {}
  virtual ~Task();

  void wake() {
    if (!linked()) agenda_.due_.push_back(*this);
  }
  // Only the earliest time counts, so a task asks again whenever it is advanced.
  void wake_at(Instant time);

 private:
  friend class Agenda;

  // Does all that can be done now. It may destroy the task.
  virtual void advance() = 0;
  void cancel_alarm();

  Agenda& agenda_;
  std::optional<Agenda::Alarms::iterator> alarm_;
};

}  // namespace headway::proxy
