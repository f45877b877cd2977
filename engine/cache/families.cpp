#include "engine/cache/families.hpp"

#include <utility>

namespace headway::cache {

Families::Families(std::size_t entries, std::size_t budget, Pinned pinned)
    : ties_(entries), budget_(budget), pinned_(std::move(pinned)) {}

Families::Family& Families::family(FamilyId id) {
  Family& family = families_[id];
  family.id = id;
  if (family.reserved == 0) family.unlink();  // whatever orphans are left have a use again
  return family;
}

void Families::add_head(FamilyId id, const Entry& head, std::uint64_t full_size) {
  Tie& tie = ties_of(head).as_head;
  tie.entry = &head;
  tie.family = &family(id);
  tie.family->heads.push_back(tie);
  tie.family->full_size = full_size;
  tell_heads(*tie.family);
}

void Families::add_member(FamilyId id, const Entry& member) {
  Tie& tie = ties_of(member).as_member;
  tie.entry = &member;
  tie.family = &family(id);
  tie.family->members.push_back(tie);
  tie.promised = tie.family->size < tie.family->reserved;
  if (++tie.family->size == tie.family->full_size) tell_heads(*tie.family);
}

std::size_t Families::members(FamilyId id) const {
  const auto found = families_.find(id);
  return found != families_.end() ? found->second.size : 0;
}

void Families::tell_heads(const Family& family) {
  for (const Tie* tie = family.heads.first(); tie != nullptr; tie = family.heads.after(*tie)) {
    tie->entry->set_whole(family.size == family.full_size);
  }
}

void Families::end_claim(FamilyId id) {
  Family& claimed = family(id);
  --claimed.claims;
  if (claimed.reserved > 0 && !in_use(claimed)) end_reservation(claimed);
  check_for_orphans(claimed);
}

void Families::on_withdrawn(const Entry& entry) {
  Tie& tie = ties_of(entry).as_member;
  if (!tie.linked()) return;
  tie.unlink();
  if (tie.family->size-- == tie.family->full_size) tell_heads(*tie.family);
}

void Families::on_freed(const Entry& entry) {
  Tie& tie = ties_of(entry).as_head;
  if (!tie.linked()) return;
  tie.unlink();
  check_for_orphans(*tie.family);
}

void Families::check_for_orphans(Family& family) {
  if (family.claims > 0 || !family.heads.empty()) return;
  end_reservation(family);
  orphaned_.push_back(family);
}

const Entry* Families::next_orphan() {
  while (!orphaned_.empty() && orphaned_.front().members.empty()) families_.erase(FamilyId{orphaned_.pop_front().id});
  return orphaned_.empty() ? nullptr : orphaned_.front().members.front().entry;
}

bool Families::in_use(const Family& family) const {
  for (const Tie* tie = family.heads.first(); tie != nullptr; tie = family.heads.after(*tie)) {
    if (pinned_(*tie->entry)) return true;
  }
  return family.claims > 0;
}

// A body that could never be kept whole would take all of the budget, for chunks that its readers have left behind.
bool Families::keeps(const Entry& member) {
  const Tie& tie = ties_of(member).as_member;
  if (!tie.linked()) return false;
  Family& family = *tie.family;
  // One of unknown length may outgrow its reservation, and by then the fetch has let go of its first chunks.
  if (family.size <= family.reserved || (tie.promised && family.reserved > 0)) return in_use(family);
  return family.full_size > 0 && family.full_size <= budget_ && in_use(family) && reserve(family, family.size);
}

bool Families::reserve(Family& family, std::uint64_t members) {
  if (members <= family.reserved) return true;
  if (members - family.reserved > budget_ - reserved_) return false;
  reserved_ += members - std::exchange(family.reserved, members);
  if (!family.linked()) keeping_.push_back(family);
  return true;
}

void Families::end_reservation(Family& family) {
  reserved_ -= std::exchange(family.reserved, 0);
  family.unlink();
}

// Workers do not say when they let go, so a few are looked at each time.
void Families::end_idle_reservations() {
  for (int left = 8; left > 0 && !keeping_.empty(); --left) {
    Family& family = keeping_.pop_front();
    keeping_.push_back(family);
    if (!in_use(family)) end_reservation(family);
  }
}

}  // namespace headway::cache
