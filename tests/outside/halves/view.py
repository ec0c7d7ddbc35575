from altplan.present.cells import Table
from altplan.present.pictures import Picture
from altplan.present.view import View


class HalvesView(View):
    label = "Plan in halves"

    def tables(self):
        yield Table("halves", "The lower half", ["Level"], [[f"{self.result.level:.3f}"]])

    def pictures(self):
        yield Picture("halves", "Both halves", "Each bar is one half.", self.draw)

    def draw(self, sheet):
        sheet.subplots().bar(["lower", "upper"], [group.units for group in self.result.plan.groups])


VIEW = HalvesView
