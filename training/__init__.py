"""Trains the weights of `gradients="learned"`. Run: python -m training.train FOLDER"""
