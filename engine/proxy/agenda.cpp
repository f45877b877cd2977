#include "engine/proxy/agenda.hpp"

namespace headway::proxy {

bool Agenda::run(Instant now) {
  while (!alarms_.empty() && alarms_.begin()->first <= now) {
    Task& task = *alarms_.begin()->second;
    task.cancel_alarm();
    task.wake();
  }
  const bool any = !due_.empty();
  while (!due_.empty()) due_.pop_front().advance();
  return any;
}

Task::~Task() {
  unlink();
  cancel_alarm();
}

void Task::wake_at(Instant time) {
  if (alarm_ && (*alarm_)->first <= time) return;
  cancel_alarm();
  alarm_ = agenda_.alarms_.emplace(time, this);
}

void Task::cancel_alarm() {
  if (alarm_) agenda_.alarms_.erase(*alarm_);
  alarm_.reset();
}

}  // namespace headway::proxy
