// Ties together entries that are of no use apart: a response and its chunks, or a URL and its variants. Only the holder
// of the store's lock touches it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <unordered_map>

#include "engine/base/list.hpp"
#include "engine/base/pages.hpp"
#include "engine/base/pool.hpp"
#include "engine/cache/entry.hpp"

namespace headway::cache {

// A body's version, or the generation of a URL's variants.
enum class FamilyId : std::uint64_t {};

// Members are reached only through a head, of which there are several when one has replaced another that is still being
// read. They are orphans once the last head has been freed and the last claim has ended.
//
// A family is in use while it is claimed or a head is pinned. Its members are then kept from eviction, all or none, for
// as long as the budget covers them.
class Families {
 public:
  using Pinned = std::function<bool(const Entry&)>;

  Families(std::size_t entries, std::size_t budget, Pinned pinned);

  // `full_size` is how many members there are when none is missing, which Entry::whole() then tells the workers.
  void add_head(FamilyId id, const Entry& head, std::uint64_t full_size);
  void add_member(FamilyId id, const Entry& member);
  [[nodiscard]] std::size_t members(FamilyId id) const;

  // For a writer that is filling the family or reading it.
  void claim(FamilyId id) { ++family(id).claims; }
  void end_claim(FamilyId id);
  // Whether so many members of a claimed family are sure to be kept.
  [[nodiscard]] bool reserve(FamilyId id, std::uint64_t members) { return reserve(family(id), members); }

  // In members.
  [[nodiscard]] PoolUse reserved() const { return {.used = reserved_, .capacity = budget_}; }
  [[nodiscard]] std::size_t size() const { return families_.size(); }

 private:
  friend class Store;

  struct Family;
  struct Tie : ListHook<Family> {
    const Entry* entry = nullptr;
    Family* family = nullptr;
    bool promised = false;  // it came as one of the members that had been reserved
  };
  struct Ties {
    Tie as_head;
    Tie as_member;
  };
  // It is in `keeping_` or in `orphaned_`, or in neither.
  struct Family : ListHook<Families> {
    FamilyId id{};
    List<Tie, Family> heads;
    List<Tie, Family> members;
    std::size_t size = 0;
    std::uint64_t full_size = 0;
    std::size_t reserved = 0;
    std::size_t claims = 0;
  };

  // These are for the store.
  [[nodiscard]] bool keeps(const Entry& member);
  void on_withdrawn(const Entry& entry);
  void on_freed(const Entry& entry);
  // Null if there is none. It must be withdrawn before the next call.
  [[nodiscard]] const Entry* next_orphan();
  void end_idle_reservations();

  [[nodiscard]] Ties& ties_of(const Entry& entry) const { return ties_[static_cast<std::size_t>(entry.id())]; }
  Family& family(FamilyId id);
  [[nodiscard]] bool in_use(const Family& family) const;
  bool reserve(Family& family, std::uint64_t members);
  void end_reservation(Family& family);
  void check_for_orphans(Family& family);
  static void tell_heads(const Family& family);

  ZeroedArray<Ties> ties_;
  std::size_t budget_;
  Pinned pinned_;
  std::unordered_map<FamilyId, Family> families_;
  List<Family, Families> keeping_;
  List<Family, Families> orphaned_;
  std::size_t reserved_ = 0;
};

}  // namespace headway::cache
