"""The MacMPEC models, one module to a family. `macmpec_models.CATALOGUE` is the way in.

MacMPEC is Sven Leyffer's collection. The models follow its statements, misprints included,
since its published values belong to them.
"""
